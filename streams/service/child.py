"""The entry point of a supervised process.

Its settings are the first line of standard input. The end of that input is the order to stop: the pipe closes
however the parent ends, kill -9 included, so a child cannot outlive it.
"""

import os
import signal
import socket
import sys
import threading
import time

import msgspec

from streams.cli.exits import exit_with
from streams.process import collect_garbage_rarely
from streams.service.settings import Role, ServiceSettings
from streams.service.supervisor import GRACE_SECONDS


def _stop_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1024):  # Unbuffered: a daemon thread must hold no lock when Python exits.
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


def _serve() -> None:
    *descriptors, name = sys.argv[1:]
    role, listeners = msgspec.convert(name, Role), (socket.socket(fileno=int(each)) for each in descriptors)
    page = next(listeners) if role == "dashboard" else None
    listener = next(listeners, None)
    settings = msgspec.json.decode(sys.stdin.buffer.readline(), type=ServiceSettings)
    threading.Thread(target=_stop_with_parent, daemon=True).start()

    from streams.service.roles import run_role

    run_role(role, settings, listener, page)


if __name__ == "__main__":
    collect_garbage_rarely()
    exit_with(_serve)
