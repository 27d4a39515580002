"""The options' common basis: the underlyings and sheets in use, and the fit of an option on them."""

from functools import partial
from weakref import WeakValueDictionary

from model_state.errors import MissingError
from model_state.market.claims import PAY
from model_state.market.market import Market
from model_state.model.states import StatePool
from model_state.model.timeline import Timeline, month_days
from model_state.options.american import American
from model_state.options.anchors import Anchors, Key
from model_state.options.bermudan import Bermudan, OpenRight
from model_state.options.caplets import Caplets
from model_state.options.european import European, OpenPayoffs
from model_state.options.fitting import OptionFit, Table, fit_option
from model_state.options.level import level_table
from model_state.options.outstanding import OpenOption
from model_state.options.sheet import Entries, Sheet
from model_state.options.underlyings import Underlyings, keys_for
from model_state.options.valuer import Valuer
from model_state.products.contingent import FxRate, Share
from model_state.settings import ModelSettings


class OptionBasis:
    """Lasts one day. What no option uses any longer is forgotten."""

    def __init__(self, timeline: Timeline, pool: StatePool) -> None:
        self._timeline, self.pool = timeline, pool
        self._underlyings: WeakValueDictionary[object, Underlyings] = WeakValueDictionary()
        self._sheets: WeakValueDictionary[object, Sheet] = WeakValueDictionary()
        self._levels: dict[str, Table] = {}

    def fit(self, option: OpenOption, market: Market, anchors: Anchors) -> OptionFit:
        """Raises what stops it from being valued."""
        underlyings = self._on(keys_of(option, market), anchors, market.settings)
        valuer = valuer_of(option, underlyings, self._timeline)
        return fit_option(valuer, self.pool, self._shared, market.settings.paths)

    def level(self, currency: str, reference: float, settings: ModelSettings, anchors: Anchors) -> Table:
        table = self._levels.get(currency)
        if table is None or not table.sheet.underlyings.holds_on(anchors):
            underlyings = self._on(keys_for((currency,)), anchors, settings)
            on_grid = underlyings, partial(self._lay_out, underlyings), self._timeline.grid
            table = self._levels[currency] = level_table(*on_grid, currency, reference)
        return table

    def _on(self, keys: tuple[Key, ...], anchors: Anchors, settings: ModelSettings) -> Underlyings:
        anchored = keys, tuple(anchors[key] for key in keys)
        underlyings = self._underlyings.get(anchored) or Underlyings(keys, anchors, settings)
        self._underlyings[anchored] = underlyings
        return underlyings

    def _lay_out(self, underlyings: Underlyings, entries: Entries) -> Sheet:
        return self._shared(Sheet(entries, underlyings, self.pool))

    def _shared(self, sheet: Sheet) -> Sheet:
        return self._sheets.setdefault(sheet.identity, sheet)


def keys_of(option: OpenOption, market: Market) -> tuple[Key, ...]:
    """What the option depends on. Raises if any of it cannot be built."""
    if isinstance(option, OpenRight):
        keys = keys_for((option.currency,), option.index_name)
        last_day = max(claims.days[:, PAY].max() for tranche in option.tranches for claims in tranche)
    else:
        underlying = option.underlying if isinstance(option, OpenPayoffs) else option.share
        last_day = option.days[-1, PAY] if isinstance(option, OpenPayoffs) else option.expiry - market.today
        if isinstance(underlying, Share):
            if (currency := market.settings.equity_currency(underlying.name)) != underlying.currency:
                raise MissingError(
                    f"the model has {underlying.name} in {currency}: "
                    f'set equity.{underlying.name}.currency = "{underlying.currency}" in the model file'
                )
            keys = keys_for((currency,), share=underlying.name)
        elif isinstance(underlying, FxRate):
            keys = keys_for((underlying.currency, underlying.foreign))
        else:
            keys = keys_for((market.settings.index_table.index(underlying).currency,), underlying)
    if last_day >= month_days(market.today)[-1]:
        raise MissingError("it pays more than 101 years from now, further than the model can reach")
    for key in keys:
        key.on(market)
    return keys


def valuer_of(option: OpenOption, underlyings: Underlyings, timeline: Timeline) -> Valuer:
    if isinstance(option, OpenRight):
        return Bermudan(option, underlyings, timeline)
    if not isinstance(option, OpenPayoffs):
        return American(option, option.expiry - timeline.today, underlyings, timeline)
    if isinstance(option.underlying, str):
        return Caplets(option, option.underlying, underlyings, timeline)
    payoff, date = (timeline.paid_by < option.days[:, PAY, None]).nonzero()
    return European(option, underlyings, payoff, date, timeline.grid[date])
