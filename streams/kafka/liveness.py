"""Reading heartbeats: are the results current, however long ago the last of them came?"""

from handlers.events.outputs import Heartbeat

# A healthy service is one to three seconds behind by this measure, which is sampled.
STALE_SECONDS = 10.0


class Liveness:
    def __init__(self) -> None:
        self._latest: dict[int, Heartbeat] = {}

    def hear(self, heartbeat: Heartbeat) -> None:
        self._latest[heartbeat.partition] = heartbeat

    def doubt(self, now: float) -> str | None:
        """Why the results may be out of date, if they may."""
        if not self._latest:
            return "no engine has been heard from"
        for number in range(next(iter(self._latest.values())).partitions):
            if (beat := self._latest.get(number)) is None:
                return f"no engine has been heard from on partition {number}"
            if (silence := now - beat.time.timestamp()) > STALE_SECONDS:
                return f"the engine of partition {number} has been silent for {silence:,.0f} s"
            if beat.current_to is None:
                return f"partition {number} is still recovering"
            if (delay := now - beat.current_to.timestamp()) > STALE_SECONDS:
                return f"partition {number} is {delay:,.0f} s behind its inputs; check its engine and the gateway"
        return None
