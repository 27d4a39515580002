"""What-ifs from the page, each waiting for the service's answer."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from uuid import uuid4

import msgspec
import orjson

from handlers.events.decoding import decode
from handlers.events.outputs import Rejected, WhatIfResult
from streams.dashboard.notices import Notice

ANSWER_SECONDS = 30.0
MOST_WAITING = 32


class NoPriceError(Exception):
    """Says why."""


class Questions:
    def __init__(self, send: Callable[[bytes], None]) -> None:
        self._send = send
        self._waiting: dict[str, Future[WhatIfResult | str]] = {}

    async def ask(self, body: bytes) -> WhatIfResult:
        """`body` has the fields of a what-if on one set. Its type is set here, so the page can book nothing."""
        try:
            fields = orjson.loads(body)
            if not isinstance(fields, dict) or "netting_sets" in fields:
                raise NoPriceError("a what-if is a JSON object that names one netting_set")
            raw = orjson.dumps(fields | {"type": "what_if", "id": (name := f"dashboard-{uuid4().hex}")})
        except (orjson.JSONDecodeError, orjson.JSONEncodeError) as error:
            raise NoPriceError(f"not valid JSON: {error}") from None
        if isinstance(event := decode(raw), Rejected):
            raise NoPriceError(event.reason)
        if len(self._waiting) >= MOST_WAITING:
            raise NoPriceError(f"{MOST_WAITING} what-ifs are waiting for the service already")
        answer: Future[WhatIfResult | str] = Future()
        self._waiting[name] = answer
        try:
            self._send(raw)
            found = await asyncio.wait_for(asyncio.wrap_future(answer), ANSWER_SECONDS)
        except TimeoutError:
            raise NoPriceError(f"the service gave no answer in {ANSWER_SECONDS:.0f} s") from None
        finally:
            del self._waiting[name]
        if isinstance(found, str):
            raise NoPriceError(found)
        return found

    def hear_result(self, key: bytes, raw: bytes) -> None:
        if (name := key.decode()) in self._waiting:
            self._settle(name, msgspec.json.decode(raw, type=WhatIfResult))

    def hear_rejection(self, notice: Notice) -> None:
        self._settle(notice.id or "", notice.reason)

    def _settle(self, name: str, found: WhatIfResult | str) -> None:
        if answer := self._waiting.get(name):
            with suppress(InvalidStateError):  # The asker has given up, or a rejection has come twice.
                answer.set_result(found)
