"""Whether a role is alive, and whether it is ready. Its loop says so; the HTTP server's threads only read."""

import time

# Longer than any one calculation or restore should take. A broker that is away does not stop the loop.
STUCK_SECONDS = 900.0


class Health:
    def __init__(self) -> None:
        self.wait_for("Kafka")

    def wait_for(self, what: str) -> None:
        self._waiting_for: str | None = what
        self._heard_at = time.monotonic()

    def note_ready(self) -> None:
        self._waiting_for, self._heard_at = None, time.monotonic()

    def why_not_alive(self) -> str | None:
        silence = time.monotonic() - self._heard_at
        return f"stuck for {silence:.0f} s" if silence > STUCK_SECONDS else None

    def why_not_ready(self) -> str | None:
        return f"waiting for {what}" if (what := self._waiting_for) else self.why_not_alive()
