"""What the model, as calibrated, says that each volatility quote should be."""

from collections.abc import Iterator
from contextlib import suppress

from model_state.errors import InvalidError, MissingError
from model_state.market.market import Market
from model_state.market.parameters import Volatility
from model_state.market.quotes import Group, Quotes
from model_state.model.lognormal_calibration import Source, lognormal_volatilities, rates_source
from model_state.model.rates_calibration import normal_volatilities


def calibrated_volatilities(market: Market) -> Iterator[tuple[str, Volatility]]:
    """By driver."""
    currencies = market.settings.index_table.currencies
    factors = [(kind, currency) for currency in currencies for kind in ("rates", "fx")]
    for kind, subject in factors + [("equity", name) for family, name in market.quotes if family == "eqvol"]:
        with suppress(InvalidError, MissingError):
            if (volatility := getattr(market, f"{kind}_volatility")(subject)).jacobian:
                yield f"{kind}.{subject}", volatility


def repriced(market: Market) -> Iterator[tuple[str, float, float]]:
    """Each volatility quote that the model can price, in or out of the basket: its name, value and the model's."""
    for group, quotes in market.quotes.items():
        if group.family in ("swaption", "fxvol", "eqvol"):
            with suppress(InvalidError, MissingError):
                found = _model_volatilities(market, group, quotes)
                yield from ((*quote, model) for quote, model in zip(quotes.values(), found, strict=True))


def _model_volatilities(market: Market, group: Group, quotes: Quotes) -> list[float]:
    settings, subject = market.settings, group.subject
    if group.family == "swaption":
        rates, overnight = settings.rates_of(subject), settings.index_table.overnight(subject)
        name, volatility = rates.swaption_index or overnight, market.rates_volatility(subject)
        index, curves = settings.index_table.index(name), (market.projection(overnight), market.projection(name))
        return normal_volatilities(name, index, rates.mean_reversion, market.today, tuple(quotes), *curves, volatility)

    def rates_of(currency: str, sign: int) -> tuple[Source, Volatility]:
        volatility = market.rates_volatility(currency)
        return rates_source(settings, currency, sign, volatility), volatility

    def lognormal(driver: str, sign: int, volatility: Volatility) -> tuple[Source, Volatility]:
        return Source(driver, sign, None, volatility.breaks), volatility

    if group.family == "eqvol":
        share = lognormal(f"equity.{subject}", 1, market.equity_volatility(subject))
        sources = [share, rates_of(settings.equity_currency(subject), 1)]
    else:
        sides = (subject[:3], 1), (subject[3:], -1)
        sources = [lognormal(f"fx.{each}", sign, market.fx_volatility(each)) for each, sign in sides]
        sources += [rates_of(each, -sign) for each, sign in sides]
    return lognormal_volatilities(settings, market.today, [slot.tenors[0] for slot in quotes], sources)
