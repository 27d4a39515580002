"""The trades of one netting set: each either fitted, paid off, or pending with a reason."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import islice

from model_state.errors import InvalidError, MissingError
from model_state.market.claims import Claims, Fixings
from model_state.netting.terms import LookBack
from model_state.options.fitting import OptionFit
from model_state.options.positions import Position, positions
from model_state.products import Product
from model_state.regression.band import Band
from model_state.regression.fit import Fit, Total, fit_trades
from model_state.simulation import Simulation

_TRADES_A_FIT = 128  # So few that their claims stay in the processor's cache.


class Portfolio:
    """A booking only notes the trade. `refresh` fits what is new, and leaves every other trade alone."""

    def __init__(self) -> None:
        self.products: dict[str, Product] = {}
        self.fits: dict[str, Fit] = {}
        self.pending: dict[str, str] = {}
        self.matured: set[str] = set()
        self.assumptions: dict[str, str] = {}
        self.totals: dict[Band, Total] = {}
        self.revision = 0
        """Rises whenever the totals change."""
        self.options: dict[str, Sequence[OptionFit]] = {}
        self._positions: list[Position] | None = None
        self._unfitted: dict[str, None] = {}
        self._fixed_on: dict[str, frozenset[str]] = {}  # For each trade that reads fixings, their indices.
        self._footing: object = None
        self._fixings: Fixings = {}
        self._today: int | None = None
        self.period: LookBack | None = None
        self.earlier: Portfolio | None = None
        """The same trades, fitted on the dates that a CSA looks back to."""

    def look_back(self, period: LookBack | None) -> None:
        if period != self.period:
            self.period, self.earlier = period, Portfolio().changed(self.products, ()) if period else None
            self._footing = self._today = None  # Its own fits are on another basis too.

    def fit_of(self, trade_id: str) -> Fit:
        return (
            replace(self.fits[trade_id], earlier=self.earlier.fits[trade_id]) if self.earlier else self.fits[trade_id]
        )

    @property
    def total(self) -> Fit:
        options = [fit for name in sorted(self.options) for fit in self.options[name]]
        return Fit(
            {band: total.row for band, total in self.totals.items()},
            options,
            self.earlier.total if self.earlier else None,
        )

    @property
    def positions(self) -> list[Position]:
        """The options, summed in order of trade id so that the order of booking does not show even in rounding."""
        if self._positions is None:
            self._positions = positions(self.total.options)
            if self.earlier:  # Its own then last too, and are not packed for the device again on every tick.
                _ = self.earlier.positions
        return self._positions

    def copy(self) -> "Portfolio":
        twin = copy(self)
        for name, part in vars(self).items():
            if isinstance(part, dict | set) and name != "_fixings":
                setattr(twin, name, part.copy())
        twin.totals = {band: total.copy() for band, total in self.totals.items()}
        twin.earlier = self.earlier and self.earlier.copy()
        return twin

    def changed(self, added: Mapping[str, Product], removed: Sequence[str], *, whole: bool = False) -> "Portfolio":
        """A copy for one calculation on the same market. Unless `whole`, it names and costs only these trades."""
        twin = self.copy() if whole else self._naming([*added, *removed])
        for name in removed:
            twin.remove(name)
        for name, product in added.items():
            twin.put(name, product)
        return twin

    def _naming(self, names: Sequence[str]) -> "Portfolio":
        assert not self.earlier
        twin = Portfolio()
        twin.totals = {band: total.copy() for band, total in self.totals.items()}
        twin.fits = {name: self.fits[name] for name in names if name in self.fits}
        twin.options, twin._positions = dict(self.options), self._positions
        twin._footing, twin._fixings, twin._today = self._footing, self._fixings, self._today
        return twin

    def put(self, trade_id: str, product: Product) -> None:
        self.remove(trade_id)
        self.products[trade_id], self._unfitted[trade_id] = product, None
        if self.earlier:
            self.earlier.put(trade_id, product)

    def remove(self, trade_id: str) -> None:
        self._unfit(trade_id)
        self.products.pop(trade_id, None)
        self._unfitted.pop(trade_id, None)
        if self.earlier:
            self.earlier.remove(trade_id)

    def is_fresh(self, simulation: Simulation) -> bool:
        return not self._unfitted and self._footing == simulation.footing

    def _unfit(self, trade_id: str) -> None:
        self.pending.pop(trade_id, None)
        self.matured.discard(trade_id)
        self._fixed_on.pop(trade_id, None)
        self.assumptions.pop(trade_id, None)
        if fit := self.fits.pop(trade_id, None):
            self._add(trade_id, fit, -1)

    def _add(self, trade_id: str, fit: Fit, sign: int) -> None:
        self.revision += 1
        if fit.options:
            self._positions, self.options[trade_id] = None, fit.options
            if sign < 0:
                del self.options[trade_id]
        for band, row in fit.rows.items():
            total = self.totals[band] = self.totals.get(band) or Total()
            total.add(row, sign)
            if not total.trades:
                del self.totals[band]

    def _outdated(self, simulation: Simulation) -> list[str]:
        """The trades whose fit, or lack of one, the market has overtaken."""
        market = simulation.market
        if market.today != self._today:
            return list(self.products)
        changed = {name for name, rates in market.fixings.items() if rates is not self._fixings.get(name)}
        outdated = [*self.pending, *(each for each, names in self._fixed_on.items() if names & changed)]
        if gone := {band for band in self.totals if not simulation.is_current(band)}:
            outdated += [each for each, fit in self.fits.items() if not gone.isdisjoint(fit.rows)]
        anchors = simulation.anchors
        return outdated + [
            each for each, fits in self.options.items() if not all(fit.underlyings.holds_on(anchors) for fit in fits)
        ]

    def _unfitted_claims(self, simulation: Simulation) -> Iterator[tuple[str, list[Claims], list[OptionFit]]]:
        if self._footing != simulation.footing:
            for trade_id in self._outdated(simulation):
                self._unfit(trade_id)
                self._unfitted[trade_id] = None
        market = simulation.market
        self._footing, self._fixings, self._today = simulation.footing, market.fixings, market.today
        for trade_id in self._unfitted:
            product = self.products[trade_id]
            try:
                left, options = simulation.resolve(product)
            except (InvalidError, MissingError) as error:
                self.pending[trade_id] = str(error)
                continue
            if left.indices:
                self._fixed_on[trade_id] = left.indices
            if left.assumption:
                self.assumptions[trade_id] = left.assumption
            if left.claims or options:
                yield trade_id, left.claims, options
            else:
                self.matured.add(trade_id)
        self._unfitted = {}


def refresh(portfolios: Sequence[Portfolio], simulation: Simulation) -> None:
    """Fits, together, every trade of `portfolios` that is new or that the market has overtaken.

    The portfolios all have the `simulation`'s margin period.
    """
    waiting = ((portfolio, *left) for portfolio in portfolios for left in portfolio._unfitted_claims(simulation))
    while some := list(islice(waiting, _TRADES_A_FIT)):
        fits = fit_trades([claims for _, _, claims, _ in some], simulation.bases)
        for (portfolio, trade_id, _, options), fit in zip(some, fits, strict=True):
            portfolio.fits[trade_id] = Fit(fit.rows, options) if options else fit
            portfolio._add(trade_id, portfolio.fits[trade_id], 1)
    if simulation.earlier:
        refresh([each.earlier for each in portfolios if each.earlier], simulation.earlier)
