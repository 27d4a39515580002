"""ORE's market data and fixings files as events."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date

import orjson

from streams.files.event_lines import EventLine, Item, Notice
from streams.files.markup.legs import our_index
from streams.files.options import FileOptions
from streams.files.ore.quotes import DayQuotes
from streams.files.ore.rows import read_rows, some

_FIXINGS_AN_EVENT = 20_000  # Within the limits on an event's fixings and bytes.


def read_market(text: str, name: str, options: FileOptions) -> Iterator[Item]:
    rows, remarks, repeated = read_rows(text, name, options.said("date_order", name))
    yield from remarks
    days: defaultdict[date, dict[str, float]] = defaultdict(dict)
    for row in rows:
        days[row.when][row.key] = row.value
    notes, unused = _repeats(repeated), Counter[str]()
    for when in sorted(days):
        day = DayQuotes(when, days[when], options.indices)
        yield EventLine(orjson.dumps({"type": "market", "as_of": when, "quotes": day.quotes}), name)
        unused += day.unused
        notes += day.notes
    if len(days) > 1:
        notes.append(f"it has {len(days)} dates, which are applied in order up to {max(days)}")
    notes += _unused(unused, f"of {len(rows):,} quotes are not used")
    yield from (Notice(note, name) for note in dict.fromkeys(notes))


def read_fixings(text: str, name: str, options: FileOptions) -> Iterator[Item]:
    rows, remarks, repeated = read_rows(text, name, options.said("date_order", name))
    yield from remarks
    ours = {key: our_index(key, options.indices) for key in {row.key for row in rows}}
    series: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for row in rows:
        if index := ours[row.key]:
            series[index].setdefault(row.when.isoformat(), row.value)
    for index, rates in series.items():
        dated = sorted(rates.items())
        for first in range(0, len(dated), _FIXINGS_AN_EVENT):
            event = {"type": "fixings", "index": index, "rates": dict(dated[first : first + _FIXINGS_AN_EVENT])}
            yield EventLine(orjson.dumps(event), name)
    unknown = Counter(row.key for row in rows if not ours[row.key])
    notes = _repeats(repeated) + _unused(unknown, "fixings are not used, as the model does not have their indices")
    yield from (Notice(note, name) for note in notes)


def _repeats(repeated: list[str]) -> list[str]:
    if not repeated:
        return []
    spots_first = sorted(repeated, key=lambda each: not each.startswith("FX/"))
    examples = some(spots_first, 3, "; ")
    return [f"{len(repeated):,} rows repeat a key with another value, and the first counts, as in ORE: {examples}"]


def _unused(counts: Counter[str], why: str) -> list[str]:
    kinds = some([f"{count:,} {kind:.60}" for kind, count in counts.most_common()], 20)
    return [f"{counts.total():,} {why}: {kinds}"] if counts else []
