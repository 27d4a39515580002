"""A small bank's outputs, from the real handlers, and a dashboard that is fed them with no broker."""

import json
import socket
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from http.client import HTTPConnection
from types import SimpleNamespace
from urllib.parse import urlsplit

from msgspec.structs import replace

from handlers.events.decoding import decode
from handlers.events.outputs import Heartbeat, Rejected, decode_output, encode, type_of
from handlers.reporting.roll_up import RollUps, summarise
from streams.dashboard.bank import SET_TYPES, Bank
from streams.dashboard.notices import notice_of
from streams.dashboard.questions import Questions
from streams.dashboard.server import serving_page
from streams.kafka.records import record_of
from streams.kafka.topics import Topics
from streams.monitoring.server import url_of
from tests.desk import Desk
from tests.streams.events import MODEL, market, netting_set, swap

MARKUP = '</script><img src=x onerror="document.title=1">,"seq":9'


def book():
    return [
        market(),
        *(netting_set(name) for name in ("A", "B", MARKUP)),
        swap("A1", "A", 1e7, desk="rates"),
        swap("A2", "A", 3e7, desk="treasury"),
        swap("B1", "B", 9e7, desk="rates"),
        swap(MARKUP, MARKUP, 2e6, desk=MARKUP),
    ]


@cache
def desk():
    return Desk(MODEL, *book())


@cache
def outputs():
    """One allocated calculation of each set, with A's allocation in two parts; then the roll-ups."""
    found = desk().book.calculate(desk().book.names(), allocate=True, max_bytes=3_000)
    roll_ups = RollUps()
    for summary in summarise(found):
        roll_ups.update(summary)
    return [decode_output(encode(each)) for each in (*found, *roll_ups.take()) if type_of(each) != "hedges"]


def of(name, *kinds, **changes):
    own = (each for each in outputs() if type_of(each) in (kinds or SET_TYPES) and each.netting_set == name)
    return [replace(each, **changes) for each in own]


def heartbeat(seconds_ago=-3_600, market_time=None):
    """By default it stays fresh however slow the test is."""
    then = datetime.fromtimestamp(time.time() - seconds_ago, UTC)
    feed = {"market_seq": 1, "market_id": None, "market_time": market_time, "model": ""}
    return Heartbeat(partition=0, partitions=1, time=then, current_to=then, **feed)


def fed(published, bank=None, at=None, **options):
    bank = bank or Bank()
    with bank.lock:
        for output in published:
            record = record_of(output, Topics("xva"))
            bank.take(type_of(output), record.key, record.value, at or time.time(), **options)
    return bank


@contextmanager
def dashboard(bank, token=None, port=0):
    """Its what-ifs are answered by the handlers, and kept in `asked`."""
    asked = []

    def answer(raw):
        asked.append(json.loads(raw))
        event = decode(raw)
        result = desk().book.what_if(event, event.netting_set, raw)
        if isinstance(result, Rejected):
            questions.hear_rejection(notice_of(encode(result), 0.0))
        else:
            questions.hear_result(result.id.encode(), encode(result))

    questions = Questions(answer)
    with socket.create_server(("127.0.0.1", port)) as listener, serving_page(listener, bank, questions, token):
        yield SimpleNamespace(url=url_of(listener), port=listener.getsockname()[1], asked=asked)


def fetch(url, body=None, **headers):
    """Posts `body`, if there is one, as JSON."""
    parts = urlsplit(url)
    connection = HTTPConnection(parts.netloc, timeout=60)
    headers = {"Content-Type": "application/json"} | {name.replace("_", "-"): each for name, each in headers.items()}
    try:
        sent = body if body is None or isinstance(body, bytes) else json.dumps(body)
        connection.request("GET" if body is None else "POST", f"{parts.path}?{parts.query}", sent, headers)
        response = connection.getresponse()
        text = response.read().decode()
    finally:
        connection.close()
    data = json.loads(text) if response.headers["Content-Type"] == "application/json" else None
    return SimpleNamespace(status=response.status, headers=response.headers, text=text, data=data)
