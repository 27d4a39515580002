"""The options' common basis: the underlyings and sheets in use, and the fit of an option on them."""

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
from model_state.options.fitting import OptionFit, fit_option
from model_state.options.outstanding import OpenOption
from model_state.options.sheet import Entries, Sheet
from model_state.options.underlyings import Underlyings, keys_for
from model_state.options.valuer import Valuer
from model_state.products.contingent import FxRate, Share


class OptionBasis:
    """Lasts one day. What no option uses any longer is forgotten."""

    def __init__(self, timeline: Timeline, pool: StatePool) -> None:
        self._timeline, self.pool = timeline, pool
        self._underlyings: WeakValueDictionary[object, Underlyings] = WeakValueDictionary()
        self._sheets: WeakValueDictionary[object, Sheet] = WeakValueDictionary()

    def fit(self, option: OpenOption, market: Market, anchors: Anchors) -> OptionFit:
        """Raises what stops it from being valued."""
        keys = keys_of(option, market)
        anchored = tuple(anchors[key] for key in keys)
        underlyings = self._underlyings.get((keys, anchored)) or Underlyings(keys, anchors, market.settings)
        self._underlyings[keys, anchored] = underlyings

        def lay_out(entries: Entries) -> Sheet:
            sheet = Sheet(entries, underlyings, self.pool)
            return self._sheets.setdefault(sheet.identity, sheet)

        return fit_option(valuer_of(option, underlyings, self._timeline), lay_out, market.settings.paths)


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
        return Caplets(option, option.underlying, underlyings, timeline.grid)
    payoff, date = (timeline.grid < option.days[:, PAY, None]).nonzero()
    return European(option, underlyings, payoff, date, timeline.grid[date])
