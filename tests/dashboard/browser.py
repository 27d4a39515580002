"""Headless Chromium, through the few WebDriver commands that the tests need."""

import base64
import json
import os
import re
import shutil
import subprocess
import time
from contextlib import contextmanager
from http.client import HTTPConnection

PATIENCE = 30  # Only stops a broken test from hanging.

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1680,1100",
]


def missing_programs():
    return [name for name in ("chromium", "chromedriver") if not shutil.which(name)]


@contextmanager
def chromium(*flags):
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    options = {"binary": shutil.which("chromium"), "args": [*_FLAGS, *as_root, *flags]}
    with subprocess.Popen(["chromedriver", "--port=0"], stdout=subprocess.PIPE, text=True) as driver:
        try:
            port = next(found[1] for line in driver.stdout if (found := re.search(r"successfully on port (\d+)", line)))
            browser = Browser(int(port), options)
            try:
                yield browser
            finally:
                browser.command("", method="DELETE")
        finally:
            driver.terminate()


class Browser:
    def __init__(self, port, options):
        self._port, self._session = port, "/session"
        wanted = {"goog:chromeOptions": options, "goog:loggingPrefs": {"browser": "WARNING"}}
        self._session += "/" + self.command("", capabilities={"alwaysMatch": wanted})["sessionId"]

    def command(self, path, method="POST", **body):
        connection = HTTPConnection("127.0.0.1", self._port, timeout=4 * PATIENCE)
        try:
            connection.request(method, self._session + path, json.dumps(body) if method == "POST" else None)
            response = connection.getresponse()
            value = json.load(response)["value"]
        finally:
            connection.close()
        assert response.status == 200, value["message"]
        return value

    def open(self, url):
        self.command("/url", url=url)

    def run(self, script, *arguments):
        return self.command("/execute/sync", script=script, args=arguments)

    def text(self, selector):
        """As it is seen: nothing, if it is hidden."""
        script = "const node = document.querySelector(arguments[0]); return node?.checkVisibility() ? "
        return self.run(script + "node.innerText ?? node.textContent : ''", selector)

    def rows(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(row => [...row.cells].map(c => c.innerText))"
        return self.run(script, f"{selector} tr")

    def wait_for(self, selector, text):
        deadline = time.monotonic() + PATIENCE
        while text not in (found := self.text(selector)):
            assert time.monotonic() < deadline, f"{selector} shows {found!r}, not {text!r}; {self.complaints()}"
            time.sleep(0.02)
        return found

    def click(self, selector):
        self.command(f"{self._element(selector)}/click")

    def type(self, selector, text):
        self.command(f"{self._element(selector)}/value", text=f"\ue009a\ue000{text}")  # Ctrl-A first.

    def complaints(self):
        """Script errors and breaches of the page's policy, since the last call."""
        return [each["message"] for each in self.command("/se/log", type="browser") if each["source"] != "network"]

    def screenshot(self):
        return base64.b64decode(self.command("/screenshot", "GET"))

    def _element(self, selector):
        (found,) = self.command("/element", using="css selector", value=selector).values()
        return f"/element/{found}"
