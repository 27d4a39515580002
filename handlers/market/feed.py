"""The market, as events move it."""

from collections import Counter
from collections.abc import Mapping
from copy import copy
from datetime import date
from typing import Self

from handlers.events import inputs
from handlers.events.decoding import as_received, reject
from handlers.events.outputs import Calibration, Caution, Rejected
from handlers.faults import reason_for
from handlers.market.calibration import calibration_of
from handlers.market.snapshot import Snapshot
from handlers.stored.fingerprint import model_fingerprint
from model_state import limits
from model_state.conventions.dates import FIRST_DATE, LAST_DATE, date_of, day_of, is_business_day
from model_state.devices.cpu.device import CPU
from model_state.devices.device import Device
from model_state.errors import InvalidError
from model_state.market.claims import Fixings
from model_state.market.market import Market
from model_state.market.quotes import locate
from model_state.market.screening import apply_fixings, apply_quotes, passed_over_quotes
from model_state.options.anchors import Anchors, follow_anchors
from model_state.products.terms import require_rate
from model_state.regression.region import Region, follow
from model_state.settings import ModelSettings
from model_state.simulation import Simulation

_MOST_REASONS = 20  # Each rejection repeats the whole event, so any more are folded into the last.


class MarketFeed:
    """Its state depends on the sequence of events alone, not on when netting sets were calculated."""

    def __init__(self, settings: ModelSettings, device: Device | None = None) -> None:
        self.settings, self.model = settings, model_fingerprint(settings)
        self.device = device or CPU
        self.seq = 0
        self.market_id: str | None = None
        self.refits: Counter[str] = Counter()
        self._market: Market | None = None
        self._fixings: Fixings = {}
        self._regions: Mapping[str, Region] = {}
        self._anchors: Anchors = {}
        self._simulation: Simulation | None = None

    @property
    def as_of(self) -> date | None:
        return date_of(self._market.today) if self._market else None

    @property
    def simulation(self) -> Simulation | None:
        """On the latest market, if there is one. The ticks before it cost it nothing."""
        if self._market is None:
            return None
        simulation, self._simulation = self._simulation, None  # A fault must not leave one that has half moved.
        if simulation is None or simulation.market.today != self._market.today:
            simulation = Simulation(self._market, self._regions, self._anchors, self.device)
        elif simulation.market is not self._market:
            simulation.move_to(self._market, self._regions, self._anchors)
        self._simulation = simulation
        return simulation

    def apply(self, event: inputs.Market | inputs.Fixings, raw: bytes) -> list[Rejected | Caution]:
        self.seq += 1
        try:
            return self._on_market(event, raw) if isinstance(event, inputs.Market) else self._on_fixings(event, raw)
        except InvalidError as error:
            return [reject(str(error), raw)]
        except Exception as error:  # The market changes last, so it is as it was.
            return [reject(reason_for(error, "a market event"), raw)]

    def fit_afresh(self) -> None:
        """Forgets the markets that the fits were made on, which another model chose."""
        self._regions, self._anchors, self._simulation = {}, {}, None
        if self._market:
            self._move_to(self._market)

    def _on_market(self, event: inputs.Market, raw: bytes) -> list[Rejected | Caution]:
        before = market = self._market
        if event.as_of and self.as_of and event.as_of < self.as_of:
            raise InvalidError(f"as_of: {event.as_of} is before the current valuation date, {self.as_of}")
        if event.as_of and event.as_of != self.as_of:
            market = Market(self.settings, day_of(event.as_of), before.quotes if before else {}, self._fixings)
        if market is None:
            raise InvalidError("as_of: the field is required on the first market event")
        if event.withdraw:
            market = market.without([locate(name, self.settings.index_table) for name in event.withdraw])
        market, reasons = apply_quotes(market, event.quotes, before or market)
        passed_over = passed_over_quotes(market, before)
        self._move_to(market)
        self.market_id = event.id or self.market_id
        if len(reasons) > _MOST_REASONS:
            rest = reasons[_MOST_REASONS - 1 :]
            reasons[_MOST_REASONS - 1 :] = [f"{len(rest)} more: " + ", ".join(each.partition(":")[0] for each in rest)]
        answers: list[Rejected | Caution] = [reject(reason, raw) for reason in reasons]
        if passed_over:
            reason = f"{', '.join(passed_over)}: not used on {self.as_of}, as a longer tenor covers the same days"
            answers.append(Caution(reason=reason, event=as_received(raw)))
        return answers

    def _on_fixings(self, event: inputs.Fixings, raw: bytes) -> list[Rejected | Caution]:
        calendar = self.settings.index_table.index(event.index).calendar
        for when, rate in event.rates.items():
            require_rate(f"rates.{when}", rate)
            if not FIRST_DATE <= when <= LAST_DATE:
                raise InvalidError(f"rates.{when}: the date is outside {FIRST_DATE} to {LAST_DATE}")
        holidays = {when for when in event.rates if not is_business_day(calendar, day_of(when))}
        known = self._fixings.get(event.index, {})
        merged = {**known, **{day_of(when): rate for when, rate in event.rates.items() if when not in holidays}}
        if merged != known:
            fixings = {**self._fixings, event.index: merged}
            limits.require_at_most("rates", sum(map(len, fixings.values())), "fixings held", limits.HELD_FIXINGS)
            if self._market:
                self._move_to(apply_fixings(self._market, fixings))
            self._fixings = fixings
        if not holidays:
            return []
        listed = ", ".join(map(str, sorted(holidays)[:10])) + (", ..." if len(holidays) > 10 else "")
        reason = f"rates: ignored {len(holidays)} for days on which {event.index} does not fix: {listed}"
        return [Caution(reason=reason, event=as_received(raw))]

    def scenario(self, quotes: Mapping[str, object]) -> Simulation:
        """The simulation that these quotes would lead to. Raises `InvalidError` if any would be rejected."""
        assert self._market
        assert self.simulation
        market, reasons = apply_quotes(self._market, quotes, self._market)
        if reasons:
            raise InvalidError(f"quotes: {reasons[0]}")
        anchors = follow_anchors(self._anchors, market, self._market)
        return self.simulation.scenario(market, follow(self._regions, market), anchors)

    def frozen(self) -> "MarketFeed":
        """A copy that later events do not reach."""
        simulation, twin = self.simulation, copy(self)
        twin.refits = self.refits.copy()
        twin._simulation = simulation.scenario(simulation.market, self._regions, self._anchors) if simulation else None
        return twin

    def calibration(self) -> Calibration | None:
        return calibration_of(self._market, self.seq) if self._market else None

    def _move_to(self, market: Market) -> None:
        regions = follow(self._regions, market)
        same_day = self._market is None or self._market.today == market.today
        anchors = follow_anchors(self._anchors if same_day else {}, market, self._market)
        if regions != self._regions or anchors != self._anchors:
            self.refits.update(each for each, new in regions.items() if self._regions.get(each, new) is not new)
            self.refits.update("/".join(key) for key, new in anchors.items() if self._anchors.get(key, new) is not new)
        self._market, self._regions, self._anchors = market, regions, anchors

    def snapshot(self) -> bytes:
        quotes = self._market.quotes if self._market else {}
        return Snapshot(
            self.seq, self.market_id, self.as_of, quotes, self._fixings, self._regions, self._anchors, self.refits
        ).write()

    @classmethod
    def restore(cls, settings: ModelSettings, snapshot: bytes, device: Device | None = None) -> Self:
        feed, stored = cls(settings, device), Snapshot.read(snapshot, settings.index_table)
        feed.seq, feed.market_id, feed.refits = stored.seq, stored.market_id, Counter(stored.refits)
        feed._fixings, feed._regions, feed._anchors = stored.fixings, stored.regions, stored.anchors
        if stored.as_of:
            feed._move_to(Market(settings, day_of(stored.as_of), stored.quotes, stored.fixings))
        return feed
