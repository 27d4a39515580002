"""The page as one document, and the policy that lets nothing else run in it."""

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from typing import NamedTuple

import msgspec

_SHARED_SCRIPTS = ("format", "elements", "table", "chart", "panels", "answers", "screen")


class Page(NamedTuple):
    html: str
    policy: str


def live_page() -> Page:
    return _page((*_SHARED_SCRIPTS, "products", "ticket", "live"), "; connect-src 'self'", None)


def report_page(data: object) -> Page:
    return _page((*_SHARED_SCRIPTS, "report"), "", data)


def _page(scripts: tuple[str, ...], allowed: str, data: object) -> Page:
    style, script = _read("page.css"), "\n".join(['"use strict";', *(_read(f"{name}.js") for name in scripts)])
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; img-src data:; "
        f"base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'{allowed}"
    )
    # With no "<" in it, no user's text can end the element.
    embedded = msgspec.json.encode(data).decode().replace("<", "\\u003c")
    return Page(_read("page.html").format(policy=policy, style=style, script=script, data=embedded), policy)


def _read(name: str) -> str:
    return (files("streams.dashboard") / "static" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
