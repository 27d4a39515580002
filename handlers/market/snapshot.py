"""A feed's state, to and from its stored record."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple, Self

import numpy as np

from handlers.stored import records
from model_state.conventions.dates import date_of, day_of
from model_state.conventions.indices import IndexTable
from model_state.market.claims import Fixings
from model_state.market.parameters import Curve, Parameters, Volatility
from model_state.market.quotes import Group, Quote, Slot, locate
from model_state.options.anchors import Anchors, Key
from model_state.regression.region import Region


class Snapshot(NamedTuple):
    seq: int
    market_id: str | None
    as_of: date | None
    quotes: Mapping[Group, Mapping[Slot, Quote]]
    fixings: Fixings
    regions: Mapping[str, Region]
    anchors: Anchors
    refits: Mapping[str, int]

    def write(self) -> bytes:
        record = records.MarketRecord(
            seq=self.seq,
            id=self.market_id,
            as_of=self.as_of,
            quotes={quote.name: quote.value for quotes in self.quotes.values() for quote in quotes.values()},
            fixings={name: {date_of(day): rates[day] for day in rates} for name, rates in self.fixings.items()},
            regions={currency: _region_record(region) for currency, region in self.regions.items()},
            anchors={"/".join(key): _anchor_record(anchor) for key, anchor in self.anchors.items()},
            refits=dict(self.refits),
        )
        return records.write(record)

    @classmethod
    def read(cls, raw: bytes, indices: IndexTable) -> Self:
        record = records.read_market_record(raw)
        quotes: dict[Group, dict[Slot, Quote]] = {}
        for name, value in record.quotes.items():
            group, slot = locate(name, indices)
            quotes.setdefault(group, {})[slot] = Quote(name, value)
        fixings = {name: {day_of(when): rates[when] for when in rates} for name, rates in record.fixings.items()}
        regions = {name: _region(each, record.as_of) for name, each in record.regions.items() if record.as_of}
        anchors = {Key(*name.split("/")): _anchor(each) for name, each in record.anchors.items()}
        return cls(record.seq, record.id, record.as_of, quotes, fixings, regions, anchors, record.refits)


def _region_record(region: Region) -> records.RegionRecord:
    return records.RegionRecord(
        pillars={role: list(curve.pillars) for role, curve in region.curves.items()},
        values={role: curve.values.tolist() for role, curve in region.curves.items()},
        volatility=region.volatility,
        breaks=list(region.breaks),
    )


def _region(record: records.RegionRecord, as_of: date) -> Region:
    curves = {role: Curve(np.array(record.values[role]), {}, tuple(each)) for role, each in record.pillars.items()}
    return Region(day_of(as_of), curves, record.volatility, tuple(record.breaks))


def _anchor_record(anchor: Parameters) -> records.AnchorRecord:
    pillars, breaks = getattr(anchor, "pillars", None), getattr(anchor, "breaks", None)
    return records.AnchorRecord(values=anchor.values.tolist(), pillars=pillars, breaks=breaks)


def _anchor(record: records.AnchorRecord) -> Parameters:
    values = np.array(record.values)
    if record.pillars is not None:
        return Curve(values, {}, record.pillars)
    return Parameters(values, {}) if record.breaks is None else Volatility(values, {}, record.breaks)
