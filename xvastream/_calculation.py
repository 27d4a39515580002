"""All that one calculation of one netting set published."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import orjson


@dataclass(frozen=True, kw_only=True, repr=False)
class Calculation:
    """Each field is the event of that name, as plain data. The last three are None unless it was allocated.

    `allocation` is one event, whose `trades` are the rows of all its parts; it has no `part` or `parts`.
    """

    __module__ = "xvastream"  # For pickles, which then outlast a move of this file.

    xva: dict[str, Any]
    exposure: dict[str, Any]
    sensitivities: dict[str, Any]
    allocation: dict[str, Any] | None = None
    explain: dict[str, Any] | None = None
    hedges: dict[str, Any] | None = None

    @property
    def netting_set(self) -> str:
        return str(self.xva["netting_set"])

    @property
    def seq(self) -> int:
        """Rises with each calculation of the netting set."""
        return int(self.xva["seq"])

    def __repr__(self) -> str:
        amounts = f"npv {self.xva['npv']:,.0f}, cva {self.xva['cva']:,.0f}, total {self.xva['total']:,.0f}"
        state = "" if self.xva["complete"] else ", INCOMPLETE"
        return f"<Calculation {self.seq} of {self.netting_set}: {amounts} {self.xva['currency']}{state}>"


def calculation_of(outputs: Iterable[bytes]) -> Calculation:
    """From the JSON of its outputs, with the allocation's parts in order."""
    events: dict[str, Any] = {}
    for event in map(orjson.loads, outputs):
        if event["type"] != "allocation":
            events[event["type"]] = event
        elif "allocation" in events:
            events["allocation"]["trades"] += event["trades"]
        else:
            events["allocation"] = {key: value for key, value in event.items() if key not in ("part", "parts")}
    return Calculation(**events)
