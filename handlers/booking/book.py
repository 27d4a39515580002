"""Trade and netting_set events in; the results of the netting sets that this book owns out."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial

from handlers.booking.account import advance
from handlers.booking.ledger import Ledger
from handlers.booking.margin import Margin
from handlers.booking.register import Register
from handlers.booking.what_if import price
from handlers.events.decoding import reject
from handlers.events.inputs import NettingSet, Trade, WhatIf
from handlers.events.outputs import Booking, Output, Rejected, WhatIfResult
from handlers.faults import reason_for
from handlers.market.feed import MarketFeed
from handlers.reporting.report import Report
from handlers.stored import records
from handlers.stored.records import BookRecord, NettingSetRecord, TradeRecord
from model_state.conventions.indices import Index, IndexTable
from model_state.errors import InvalidError
from model_state.netting.second_order import SecondOrder, second_orders
from model_state.netting.state import NettingSetState, calculate, prepare_credit
from model_state.products import Product

Work = Callable[[list[Ledger]], list[Output]]


class Book:
    """Every book sees every booking, and values only the sets that it owns."""

    def __init__(self, feed: MarketFeed, owns: Callable[[str], bool] = lambda _: True) -> None:
        self.feed, self._owns = feed, owns
        self._register = Register(feed.settings.index_table)
        self._ledgers: dict[str, Ledger] = {}
        self._booked: dict[str, None] = {}  # An ordered set, as is the next.
        self._unallocated: dict[str, None] = {}
        self._unsaved: dict[str, BookRecord] = {}
        self.bookings = 0
        """Rises with each event that changes a set that it owns."""

    def apply(self, event: Trade | NettingSet, raw: bytes) -> list[Rejected]:
        """Changes the book, and values nothing."""
        try:
            self._on_netting_set(event) if isinstance(event, NettingSet) else self._on_trade(event)
        except Exception as error:  # Checks come before changes, so the book is as it was.
            name = event.id if isinstance(event, NettingSet) else event.netting_set
            return [_refusal(error, raw)] if self._owns(name) else []
        return []

    def what_if(self, event: WhatIf, name: str, raw: bytes) -> WhatIfResult | Rejected:
        """For one of the event's netting sets, which this book owns. It reflects every booking applied so far."""
        try:
            if name not in self._ledgers:
                raise InvalidError(f"netting_set: {name} is not a known netting set")
            for number, proposed in enumerate(event.add):
                self._register.check(proposed.product, f"add.{number}.product")
            self.advance([name])
            if (margin := self._ledgers[name].margin) and margin.fault:
                raise InvalidError(f"netting_set: the MVA of {name} cannot be calculated: {margin.fault.reason}")
            return price(event, name, list(filter(None, (self.state(name), self.margin_state(name)))), self.feed)
        except Exception as error:
            return _refusal(error, raw)

    def vet_with(self, indices: Mapping[str, Index]) -> None:
        """From now on, refuses trades as a model with these indices would. One that ours cannot value is pending."""
        own = self.feed.settings
        self._register.indices = own.index_table if indices == own.indices else IndexTable(indices)

    def names(self) -> list[str]:
        return sorted(self._ledgers)

    def state(self, name: str) -> NettingSetState:
        return self._ledgers[name].account.state

    def margin_state(self, name: str) -> NettingSetState | None:
        return margin.account.state if (margin := self._ledgers[name].margin) else None

    def booked(self) -> list[str]:
        """The sets with bookings that no result reflects yet, longest waiting first."""
        return list(self._booked)

    def size(self, name: str) -> int:
        """About how many trades the set holds."""
        return len(self.state(name).portfolio.products) + len(self._ledgers[name].account.waiting)

    def stale(self, among: Iterable[str] | None = None) -> list[str]:
        """The booked sets, then those that the market has overtaken: all of them, or those `among` some."""
        rest = [name for name in (self.names() if among is None else among) if name not in self._booked]
        try:
            simulation = self.feed.simulation
        except Exception:  # Each set's calculation will meet the same fault, and report it.
            return self.booked() + [name for name in rest if not self._ledgers[name].fault]
        if not simulation:
            return self.booked()
        with suppress(Exception):  # Likewise. This only saves time.
            prepare_credit(map(self.state, rest), simulation)
        return self.booked() + [name for name in rest if self._ledgers[name].is_stale(simulation)]

    def retries(self) -> list[str]:
        """The sets that failed on an earlier market. They are not `stale`, as each attempt fits all their trades."""
        return [name for name, each in self._ledgers.items() if each.fault and each.fault.market_seq != self.feed.seq]

    def unallocated(self) -> list[str]:
        """The sets whose latest calculation came without an allocation."""
        return list(self._unallocated)

    def advance(self, names: Iterable[str]) -> None:
        """Calculates and publishes nothing. It gives the explain a point between what came before and what follows."""
        self._isolated([name for name in names if name in self._ledgers], self._advance, lambda _: [])

    def lagging_margins(self) -> list[str]:
        """The sets for which `margin_work` has something to do."""
        return [name for name, ledger in self._ledgers.items() if ledger.margin_is_due(self.feed)]

    def margin_work(self, name: str) -> Callable[[], Margin]:
        """It may be run at leisure, for `take_margin`."""
        return self._margin_work(self._ledgers[name], second_order=True)

    def take_margin(self, name: str, margin: Margin) -> None:
        self._ledgers[name].take_margin(margin)

    def calculate(
        self, names: Iterable[str], *, allocate: bool, margins: bool = True, max_bytes: int = 900_000
    ) -> list[Output]:
        """With `allocate` come the allocation, the explain, the hedges and any second-order sensitivities.

        Without `margins`, the last MVA is repeated.
        """
        work = partial(self._calculate, allocate=allocate, margins=margins, max_bytes=max_bytes)
        return self._isolated(list(names), work, self._report_faults)

    def fail(self, name: str, reason: str) -> list[Output]:
        """The outputs to publish instead of those of the set's last calculation, which cannot be."""
        self._rebuild([name])
        self._ledgers[name].record.seq -= 1
        self._ledgers[name].fail(reason, self.feed)
        return self._report_faults([self._ledgers[name]])

    def changes(self) -> dict[str, bytes]:
        """The records to store since the last call, by key."""
        unsaved, self._unsaved = self._unsaved, {}
        for record in unsaved.values():
            if isinstance(record, NettingSetRecord):
                self._ledgers[record.id].store_explains()
        return {key: records.write(record) for key, record in unsaved.items()}

    def restore(self, stored: Mapping[str, bytes]) -> None:
        """Fills an empty book from the latest record under each key. Every set is then due a calculation."""
        found = list(map(records.read_book_record, stored.values()))
        for record in (each for each in found if isinstance(each, NettingSetRecord)):
            self._ledgers[record.id], self._booked[record.id] = Ledger(record), None
        self._register.restore(found)
        for trade in (each for each in found if isinstance(each, TradeRecord)):
            if trade.event and trade.event.product:
                self._ledger(trade.netting_set).account.state.portfolio.put(trade.id, trade.event.product)
        for ledger in self._ledgers.values():
            ledger.restore_margin()

    def _isolated(self, names: list[str], work: Work, on_fault: Work) -> list[Output]:
        """Does the `work` on the sets together, which is quicker. After a fault, each is rebuilt and tried alone."""
        alone = [name for name in names if self._ledgers[name].fault]
        together = [name for name in names if not self._ledgers[name].fault]
        outputs: list[Output] = []
        try:
            outputs += self._attempt(work, together) if together else []
        except Exception as error:
            reason_for(error, f"a calculation of {', '.join(together)}")
            alone += together
        self._rebuild(alone)
        for name in alone:
            known, self._ledgers[name].fault = self._ledgers[name].fault, None
            try:
                outputs += self._attempt(work, [name])
            except Exception as error:
                self._rebuild([name])
                self._ledgers[name].fail(reason_for(error, f"netting set {name}", known), self.feed)
                outputs += on_fault([self._ledgers[name]])
        return outputs

    def _attempt(self, work: Work, names: list[str]) -> list[Output]:
        ledgers = [self._ledgers[name] for name in names]
        seqs = [each.record.seq for each in ledgers]
        try:
            return work(ledgers)
        except Exception:
            for ledger, seq in zip(ledgers, seqs, strict=True):
                ledger.record.seq = seq  # None of its outputs will be published.
            raise

    def _rebuild(self, names: list[str]) -> None:
        products: dict[str, dict[str, Product]] = {name: {} for name in names}
        for trade in self._register.trades.values() if names else ():
            if trade.netting_set in products and trade.event and trade.event.product:
                products[trade.netting_set][trade.id] = trade.event.product
        for name in names:
            self._ledgers[name] = self._ledgers[name].rebuilt(products[name])

    def _advance(self, ledgers: list[Ledger]) -> list[Output]:
        advance([each.account for each in ledgers], self.feed)
        for ledger in ledgers:
            if ledger.margin_lags(self.feed) and not ledger.margin_has_failed(self.feed):
                ledger.take_margin(self._margin_work(ledger, second_order=False)())
        return []

    def _calculate(self, ledgers: list[Ledger], *, allocate: bool, margins: bool, max_bytes: int) -> list[Output]:
        simulation = self.feed.simulation
        advance([each.account for each in ledgers], self.feed)
        states, seconds = [each.account.state for each in ledgers], None
        if allocate and simulation:
            calculate(states, simulation, to_allocate=True)
            seconds = second_orders(states, simulation) if simulation.settings.second_order else None
        outputs: list[Output] = []
        for place, ledger in enumerate(ledgers):
            if margins and ledger.margin_is_due(self.feed) and (allocate or ledger.margin_lags(self.feed)):
                ledger.margin = self._margin_work(ledger, second_order=allocate)()
            if allocate:  # Summing by trade changes the last digits.
                ledger.account.explainer.after_bookings("residual", ledger.account.standing(self.feed))
            outputs += self._report(ledger, seconds[place] if seconds else None, max_bytes if allocate else None)
        return outputs

    def _report_faults(self, ledgers: list[Ledger]) -> list[Output]:
        """With an empty allocation, so that nobody goes on using the last one, roll-ups included."""
        return [output for each in ledgers for output in self._report(each, None, allocation_bytes=0)]

    def _report(self, ledger: Ledger, second: SecondOrder | None, allocation_bytes: int | None) -> list[Output]:
        record = ledger.record
        record.seq, ledger.published = record.seq + 1, ledger.account.explainer.last
        self._save(record)
        self._booked.pop(record.id, None)
        report = Report(ledger, self.feed, second)
        xva = report.xva(allocated=allocation_bytes is not None)
        ledger.published_a_lag = bool(xva.margin and not xva.margin.current)
        outputs: list[Output] = [xva, report.exposure(), report.sensitivities()]
        if allocation_bytes is None:
            self._unallocated[record.id] = None
            return outputs
        self._unallocated.pop(record.id, None)
        return [*outputs, *report.allocation(self._event, allocation_bytes), report.explain(), report.hedges()]

    def _margin_work(self, ledger: Ledger, *, second_order: bool) -> Callable[[], Margin]:
        assert ledger.margin
        return ledger.margin.update(ledger.record, ledger.account.products, self.feed, second_order=second_order)

    def _on_netting_set(self, event: NettingSet) -> None:
        if defined := self._register.define(event.id):  # Even if it is refused, since that depends on the model.
            self._save(defined)
        event.terms.check(self.feed.settings)
        if self._owns(event.id) and self._ledger(event.id).record.terms != event.terms:
            self._ledgers[event.id].agree(event.terms)
            self._note_booking(event.id)

    def _on_trade(self, event: Trade) -> None:
        last = self._register.trades.get(event.id)
        if not (record := self._register.enter(event, keep_event=self._owns(event.netting_set))):
            return
        booking = Booking(event.id, event.version)
        if last and last.event and not (record.event and last.netting_set == event.netting_set):
            self._ledgers[last.netting_set].account.waiting[event.id] = None
            self._note_booking(last.netting_set, booking)
        if record.event:
            self._ledger(event.netting_set).account.waiting[event.id] = event.product
            self._note_booking(event.netting_set, booking)
        self._save(record)

    def _ledger(self, name: str) -> Ledger:
        if name not in self._ledgers:
            self._ledgers[name] = Ledger(NettingSetRecord(id=name))
        return self._ledgers[name]

    def _note_booking(self, name: str, booking: Booking | None = None) -> None:
        record = self._ledgers[name].record
        record.bookings, record.last_booking = record.bookings + 1, booking or record.last_booking
        self._booked[name], self.bookings = None, self.bookings + 1
        self._save(record)

    def _save(self, record: BookRecord) -> None:
        self._unsaved[f"{record.__struct_config__.tag}/{record.id}"] = record

    def _event(self, trade_id: str) -> Trade | None:
        return self._register.trades[trade_id].event


def _refusal(error: Exception, raw: bytes) -> Rejected:
    return reject(str(error) if isinstance(error, InvalidError) else reason_for(error, "an event"), raw)
