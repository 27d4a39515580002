"""The page and its two routes, from a thread of their own."""

import asyncio
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from streams.dashboard import views
from streams.dashboard.access import refusal
from streams.dashboard.bank import Bank
from streams.dashboard.page import live_page
from streams.dashboard.questions import NoPriceError, Questions

_STOP_SECONDS = 0.2


@contextmanager
def serving_page(listener: socket.socket, bank: Bank, questions: Questions, token: str | None) -> Iterator[None]:
    loop = asyncio.new_event_loop()
    runner = web.AppRunner(_application(bank, questions, token), access_log=None, shutdown_timeout=_STOP_SECONDS)
    thread = threading.Thread(target=loop.run_forever, name="dashboard", daemon=True)

    async def start() -> None:
        await runner.setup()
        await web.SockSite(runner, listener).start()

    thread.start()
    try:
        asyncio.run_coroutine_threadsafe(start(), loop).result()
        yield
    finally:
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def _application(bank: Bank, questions: Questions, token: str | None) -> web.Application:
    page = live_page()

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if refused := refusal(request.headers, token, for_data=request.path != "/"):
            return _error(*refused)
        return await handler(request)

    async def protect(_request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(
            {
                "Content-Security-Policy": f"{page.policy}; frame-ancestors 'none'",
                "Cache-Control": "no-store",
                "Cross-Origin-Resource-Policy": "same-origin",
                "Referrer-Policy": "same-origin",
                "Server": "xvastream",
                "X-Content-Type-Options": "nosniff",
            }
        )

    async def document(_request: web.Request) -> web.Response:
        return web.Response(text=page.html, content_type="text/html")

    async def data(request: web.Request) -> web.Response:
        name = request.query.get("set")
        with bank.lock:
            now = time.time()
            return _json(
                {
                    "now": now,
                    "doubt": bank.doubt(now),
                    "market_time": bank.market_time,
                    "overview": views.overview(bank),
                    "detail": views.whole_bank(bank) if name is None else views.netting_set(bank, name),
                }
            )

    async def what_if(request: web.Request) -> web.Response:
        if request.content_type != "application/json":  # Which another site's form cannot send.
            return _error(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "a what-if is application/json")
        try:
            return _json(views.answer(await questions.ask(await request.read())) | {"at": time.time()})
        except NoPriceError as error:
            return _error(HTTPStatus.UNPROCESSABLE_ENTITY, str(error))

    application = web.Application(middlewares=[guard])
    application.on_response_prepare.append(protect)
    application.add_routes([web.get("/", document), web.get("/data", data), web.post("/what-if", what_if)])
    return application


def _json(body: object, status: HTTPStatus = HTTPStatus.OK) -> web.Response:
    return web.Response(body=msgspec.json.encode(body), status=status, content_type="application/json")


def _error(status: HTTPStatus, reason: str) -> web.Response:
    return _json({"error": reason}, status)
