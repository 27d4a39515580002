"""What the page is sent. Each `values` is a list in the order of `MEASURES`."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import lru_cache
from math import fsum
from typing import Any

import msgspec

from handlers.events.outputs import Explain, Exposure, WhatIfResult, Xva
from streams.dashboard.bank import Bank
from streams.dashboard.calculations import MEASURES, Measured, Result, Unparsed, measures_of
from streams.dashboard.ladder import ladder
from streams.dashboard.notices import Notice
from streams.terminal.wording import counted, pending_by_reason, some_of

View = dict[str, Any]

MOST_TRADES = 250
_MOST_PROBLEMS = 100
_MOST_UNPLACED = 20
_LADDERS_KEPT = 16


class _First(msgspec.Struct):
    first: dict[str, dict[str, float]]


class _Row(Measured, frozen=True):
    """An allocated trade less its sensitivities, which are nearly all of it."""

    id: str
    desk: str | None


class _Part(msgspec.Struct):
    bookings: int
    trades: list[_Row]


def overview(bank: Bank) -> View:
    results = bank.results()
    xvas, missing = [each.xva for each in results], bank.lacking("xva")
    day, has_a_close = max((each.as_of for each in xvas if each.as_of), default=None), bank.has_a_close()
    changes = [_change(each, bank, day) if has_a_close else None for each in xvas]
    known = [each for each in changes if each]
    all_known = known and len(known) == len(changes) and not missing
    return {
        "currency": xvas[0].currency if xvas else None,
        "as_of": day,
        "values": bank.totals(),
        "has_a_close": has_a_close,
        "changes": [fsum(each) for each in zip(*known, strict=True)] if all_known else None,
        "trades": sum(each.trades for each in xvas),
        "pending": sum(each.pending_count for each in xvas),
        "rejections": bank.rejections,
        "flaws": _flaws(xvas, missing),
        "sets": [_row(each) | {"changes": own} for each, own in zip(results, changes, strict=True)],
    }


def whole_bank(bank: Bank) -> View:
    desks, roll_up, complete = bank.desks(), bank.roll_up, bank.whole and bank.whole.complete
    rows = [{"name": each.key, "trades": each.trades, "values": measures_of(each)} for each in desks or ()]
    problems = [problem for each in bank.results() for problem in _problems(each.xva)]
    problems.sort(key=lambda each: ("fault", "pending", "warning").index(each["type"]))
    return {
        "name": None,
        "series": bank.series.points(),
        "ladder": roll_up and _ladder(roll_up.parts[0]),
        "roll_up": roll_up and {"at": roll_up.at, "left_out": bank.not_rolled_up(), "complete": complete},
        "desks": rows,
        "problems": problems[:_MOST_PROBLEMS],
        "notices": bank.notices,
    }


def netting_set(bank: Bank, name: str) -> View | None:
    held = bank.sets.get(name)
    if held is None or held.latest is None:
        return None
    whole = held.whole
    result = whole.result if whole else held.latest
    xva = result.xva
    return {
        **_row(result),
        "seq": xva.seq,
        "as_of": xva.as_of,
        "bookings": xva.bookings,
        "errors": [xva.standard_error.get(measure) for measure in MEASURES],
        "margin": xva.margin,
        "series": held.series.points(),
        "exposure": whole and _exposure(whole.exposure),
        "ladder": whole and _ladder(whole.sensitivities),
        "allocation": held.allocation and _parsed(held.allocation, _allocation),
        "explain": _parsed(held.explain, _explain) if held.explain and held.start_of(xva.as_of) else None,
        "problems": _problems(xva)[:_MOST_PROBLEMS],
        "notices": _notices(bank, name),
    }


def answer(result: WhatIfResult) -> View:
    return {
        "id": result.id,
        "netting_set": result.netting_set,
        "market_seq": result.market_seq,
        "before": _listed(result.before),
        "after": _listed(result.after),
        "change": _listed(result.change),
        "scenario": result.live is not None,
        "running_spread": result.running_spread,
        "pending": result.pending_count,
        "warnings": result.warnings,
    }


def _row(result: Result) -> View:
    xva = result.xva
    valued = xva.complete or xva.trades > 0  # Otherwise its zeros are not a price.
    return {
        "name": xva.netting_set,
        "counterparty": xva.counterparty,
        "state": "fault" if xva.fault else "ok" if xva.complete else "incomplete",
        "trades": xva.trades,
        "pending": xva.pending_count,
        "values": [round(each, 2) for each in measures_of(xva)] if valued else None,
        "at": result.at,
    }


def _change(xva: Xva, bank: Bank, day: date | None) -> list[float] | None:
    """Since the start of the bank's `day`. A trade that cannot be valued would pass for a move."""
    start = bank.sets[xva.netting_set].start_of(day)
    if start is None or xva.fault or xva.pending_count:
        return None
    return [round(now - then, 2) for now, then in zip(measures_of(xva), _listed(start), strict=True)]


def _flaws(results: Sequence[Xva], missing: list[str]) -> list[str]:
    """Why the sum of these is not the bank's true total."""
    groups = {
        "a fault in": [each.netting_set for each in results if each.fault],
        "pending trades are left out of": [
            each.netting_set for each in results if each.pending_count and not each.fault
        ],
        "MVA lags a booking in": [
            each.netting_set for each in results if not (each.complete or each.fault or each.pending_count)
        ],
        "no result has been read for": missing,
    }
    flaws = [
        f"{what} {counted(len(names), 'set')} ({some_of(sorted(names))})" for what, names in groups.items() if names
    ]
    if len({each.as_of for each in results if each.as_of}) > 1:
        flaws.append("the sets are on different valuation dates")
    if len({each.model for each in results}) > 1:
        flaws.append("the sets are on different models")
    return flaws


def _problems(xva: Xva) -> list[View]:
    found = [("fault", xva.fault)] if xva.fault else []
    found += [("pending", f"{trades}: {reason}") for trades, reason in pending_by_reason(xva.pending)]
    if unlisted := xva.pending_count - len(xva.pending):
        found.append(("pending", counted(unlisted, "more trade")))
    found += [("warning", warning) for warning in xva.warnings]
    return [{"type": kind, "netting_set": xva.netting_set, "reason": reason} for kind, reason in found]


def _notices(bank: Bank, name: str) -> list[Notice]:
    """A tick, or a row that could not be read, names no set, and its rejection may concern any."""
    unplaced = [each for each in bank.notices if each.type == "rejected" and not (each.netting_set or each.of_what_if)]
    own = [each for each in bank.notices if each.netting_set == name]
    return sorted(own + unplaced[:_MOST_UNPLACED], key=lambda each: -each.at)


def _parsed(output: Unparsed, parse: Callable[..., View]) -> View:
    output.view = output.view or {"seq": output.seq, "at": output.at} | parse(*output.parts)
    return output.view


def _listed(amounts: Mapping[str, float]) -> list[float]:
    return [amounts.get(measure, 0.0) for measure in MEASURES]


def _exposure(raw: bytes) -> View:
    exposure = msgspec.json.decode(raw, type=Exposure)
    profiles = {name: getattr(exposure, name) for name in ("epe", "ene", "pfe", "margin")}
    # The grid runs to the horizon, long after most sets have ended.
    end = 2 + max((step for values in profiles.values() for step, each in enumerate(values) if each), default=0)
    return {"dates": exposure.dates[:end]} | {name: list(map(round, each[:end])) for name, each in profiles.items()}


@lru_cache(maxsize=_LADDERS_KEPT)
def _ladder(raw: bytes) -> list[View]:
    return ladder(msgspec.json.decode(raw, type=_First).first)


def _explain(raw: bytes) -> View:
    explain = msgspec.json.decode(raw, type=Explain)
    parts = [{"name": cause, "values": _listed(each)} for cause, each in explain.parts.items() if any(each.values())]
    return {"bookings": explain.bookings, "start": _listed(explain.start), "now": _listed(explain.now), "parts": parts}


def _allocation(*raws: bytes) -> View:
    parts = [msgspec.json.decode(raw, type=_Part) for raw in raws]
    rows = sorted((row for part in parts for row in part.trades), key=lambda row: -abs(row.total))
    desks: dict[str | None, list[_Row]] = defaultdict(list)
    for row in rows:
        desks[row.desk].append(row)
    return {
        "bookings": parts[0].bookings,
        "all": _sum("All", rows),
        "desks": [_sum(desk, own) for desk, own in desks.items()],
        "trades": [_sum(row.id, [row]) | {"desk": row.desk} for row in rows[:MOST_TRADES]],
        "rest": _sum(f"{len(rest):,} smaller", rest) if (rest := rows[MOST_TRADES:]) else None,
    }


def _sum(name: str | None, rows: Sequence[_Row]) -> View:
    sums = [round(fsum(getattr(row, measure) for row in rows), 2) for measure in MEASURES]
    return {"name": name, "trades": len(rows), "values": sums}
