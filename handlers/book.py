"""Trade and netting_set events in; the results of the netting sets that this book owns out."""

from collections.abc import Callable, Iterable, Mapping
from hashlib import blake2b

import msgspec

from handlers import records
from handlers.account import advance
from handlers.events.decoding import reject
from handlers.events.inputs import NettingSet, Trade, WhatIf
from handlers.events.outputs import Booking, Output, Rejected, WhatIfResult
from handlers.ledger import Ledger
from handlers.margin import Margin
from handlers.market_feed import MarketFeed
from handlers.records import BookRecord, NettingSetRecord, TradeRecord
from handlers.report import Report
from handlers.what_if import price
from model_state.errors import InvalidError
from model_state.netting_set import NettingSetState, calculate, prepare_credit
from model_state.products import Product
from model_state.second_order import second_orders


class Book:
    """Every book sees every trade, since an amendment can move one between books. It values only those it owns."""

    def __init__(self, feed: MarketFeed, owns: Callable[[str], bool] = lambda _: True) -> None:
        self.feed, self._owns = feed, owns
        self._trades: dict[str, TradeRecord] = {}
        self._ledgers: dict[str, Ledger] = {}
        self._booked: dict[str, None] = {}  # An ordered set, as is the next.
        self._unallocated: dict[str, None] = {}
        self._unsaved: dict[str, BookRecord] = {}

    def apply(self, event: Trade | NettingSet, raw: bytes) -> list[Rejected]:
        """Changes the book, and values nothing."""
        try:
            self._on_netting_set(event) if isinstance(event, NettingSet) else self._on_trade(event)
        except InvalidError as error:
            name = event.id if isinstance(event, NettingSet) else event.netting_set
            return [reject(str(error), raw)] if self._owns(name) else []
        return []

    def what_if(self, event: WhatIf, name: str, raw: bytes) -> WhatIfResult | Rejected:
        """For one of the event's netting sets, which this book owns. It reflects every booking applied so far."""
        try:
            if name not in self._ledgers:
                raise InvalidError(f"netting_set: {name} is not a known netting set")
            for number, proposed in enumerate(event.add):
                self._check(proposed.product, f"add.{number}.product")
            self.advance([name])
            return price(event, name, list(filter(None, (self.state(name), self.margin_state(name)))), self.feed)
        except InvalidError as error:
            return reject(str(error), raw)

    def names(self) -> list[str]:
        return sorted(self._ledgers)

    def state(self, name: str) -> NettingSetState:
        return self._ledgers[name].account.state

    def margin_state(self, name: str) -> NettingSetState | None:
        return margin.account.state if (margin := self._ledgers[name].margin) else None

    def booked(self) -> list[str]:
        """The sets with bookings that no result reflects yet, longest waiting first."""
        return list(self._booked)

    def stale(self) -> list[str]:
        """The booked sets, then those that the market has overtaken."""
        if not (simulation := self.feed.simulation):
            return self.booked()
        prepare_credit((each.account.state for each in self._ledgers.values()), simulation)
        rest = ((name, self._ledgers[name]) for name in self.names() if name not in self._booked)
        return self.booked() + [
            name
            for name, each in rest
            if each.published is not each.account.explainer.last or not each.account.state.is_fresh(simulation)
        ]

    def unallocated(self) -> list[str]:
        """The sets whose latest calculation came without an allocation."""
        return list(self._unallocated)

    def advance(self, names: Iterable[str]) -> None:
        """Calculates and publishes nothing. It gives the explain a point between what came before and what follows."""
        ledgers = [self._ledgers[name] for name in names if name in self._ledgers]
        advance([each.account for each in ledgers], self.feed)
        for ledger in ledgers:
            if ledger.margin_lags(self.feed):
                ledger.take_margin(self._margin_work(ledger, second_order=False)())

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
        ledgers, simulation = [self._ledgers[name] for name in names], self.feed.simulation
        advance([each.account for each in ledgers], self.feed)
        states, seconds = [each.account.state for each in ledgers], None
        if allocate and simulation:
            calculate(states, simulation, to_allocate=True)
            seconds = second_orders(states, simulation) if simulation.settings.second_order else None
        outputs: list[Output] = []
        for place, ledger in enumerate(ledgers):
            record, account = ledger.record, ledger.account
            if margins and (ledger.margin_is_due(self.feed) if allocate else ledger.margin_lags(self.feed)):
                ledger.margin = self._margin_work(ledger, second_order=allocate)()
            if allocate:  # Summing by trade changes the last digits.
                account.explainer.after_bookings("residual", account.standing(self.feed))
            record.seq, ledger.published = record.seq + 1, account.explainer.last
            self._save(record)
            self._booked.pop(record.id, None)
            report = Report(ledger, self.feed, seconds[place] if seconds else None)
            xva = report.xva()
            ledger.published_a_lag = bool(xva.margin and not xva.margin.current)
            outputs += [xva, report.exposure(), report.sensitivities()]
            if allocate:
                outputs += [*report.allocation(self._event, max_bytes), report.explain(), report.hedges()]
                self._unallocated.pop(record.id, None)
            else:
                self._unallocated[record.id] = None
        return outputs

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
        for trade in (each for each in found if isinstance(each, TradeRecord)):
            self._trades[trade.id] = trade
            if trade.event and trade.event.product:
                self._ledger(trade.netting_set).account.state.portfolio.put(trade.id, trade.event.product)
        for ledger in self._ledgers.values():
            ledger.restore_margin()

    def _margin_work(self, ledger: Ledger, *, second_order: bool) -> Callable[[], Margin]:
        assert ledger.margin
        return ledger.margin.update(ledger.record, ledger.account.products, self.feed, second_order=second_order)

    def _on_netting_set(self, event: NettingSet) -> None:
        event.terms.check(self.feed.settings)
        if self._owns(event.id) and self._ledger(event.id).record.terms != event.terms:
            self._ledgers[event.id].agree(event.terms)
            self._note_booking(event.id)

    def _on_trade(self, event: Trade) -> None:
        last, digest, cancelled = self._trades.get(event.id), _digest(event), event.action == "cancel"
        if last and event.version <= last.version:  # Kafka may deliver a record twice.
            if event.version == last.version and digest != last.digest:
                change = "cancel it" if cancelled else "change it"
                raise InvalidError(
                    f"version: {event.id} is already at version {last.version}, with other terms; "
                    f"send version {last.version + 1} to {change}"
                )
            return
        product = None if cancelled else event.product
        if product:
            self._check(product, "product")

        # A cancellation that overtakes its trade is remembered, so that the trade never counts.
        booking, owned = Booking(event.id, event.version), product is not None and self._owns(event.netting_set)
        if last and last.event and not (owned and last.netting_set == event.netting_set):
            self._ledgers[last.netting_set].account.waiting[event.id] = None
            self._note_booking(last.netting_set, booking)
        if product and owned:
            self._ledger(event.netting_set).account.waiting[event.id] = product
            self._note_booking(event.netting_set, booking)
        self._trades[event.id] = TradeRecord(
            id=event.id,
            version=event.version,
            netting_set=event.netting_set,
            digest=digest,
            event=event if owned else None,
        )
        self._save(self._trades[event.id])

    def _check(self, product: Product, field: str) -> None:
        try:
            product.cash_flows(self.feed.settings.index_table)
        except InvalidError as error:
            raise InvalidError(f"{field}.{error}") from None

    def _ledger(self, name: str) -> Ledger:
        if name not in self._ledgers:
            self._ledgers[name] = Ledger(NettingSetRecord(id=name))
        return self._ledgers[name]

    def _note_booking(self, name: str, booking: Booking | None = None) -> None:
        record = self._ledgers[name].record
        record.bookings, record.last_booking = record.bookings + 1, booking or record.last_booking
        self._booked[name] = None
        self._save(record)

    def _save(self, record: BookRecord) -> None:
        self._unsaved[f"{record.__struct_config__.tag}/{record.id}"] = record

    def _event(self, trade_id: str) -> Trade | None:
        return self._trades[trade_id].event


def _digest(event: Trade) -> str:
    """Of what the event leaves on the book. A `new` and an `amend` with the same terms are the same."""
    terms = None if event.action == "cancel" else msgspec.structs.replace(event, action="new")
    return blake2b(
        msgspec.json.encode(msgspec.to_builtins(terms, str_keys=True), order="sorted"), digest_size=12
    ).hexdigest()
