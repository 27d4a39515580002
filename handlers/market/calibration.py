"""A market's calibrated volatilities, as an output event."""

from handlers.events.outputs import Calibration, Piece, Repriced
from model_state.conventions.dates import date_of
from model_state.market.market import Market
from model_state.market.parameters import Volatility
from model_state.model.repricing import calibrated_volatilities, repriced


def calibration_of(market: Market, market_seq: int) -> Calibration | None:
    """None if every volatility is fixed."""
    if not (volatilities := dict(calibrated_volatilities(market))):
        return None
    used = {name for each in volatilities.values() for names in each.jacobian for name in names}
    return Calibration(
        as_of=date_of(market.today),
        market_seq=market_seq,
        volatilities={driver: _pieces(each, market.today) for driver, each in volatilities.items()},
        quotes={
            name: Repriced(quoted=quoted, model=model, error=model - quoted, used=name in used)
            for name, quoted, model in repriced(market)
        },
    )


def _pieces(volatility: Volatility, today: int) -> list[Piece]:
    ends = [*(date_of(today + days) for days in volatility.breaks), None]
    return [Piece(until=until, value=value) for until, value in zip(ends, volatility.values.tolist(), strict=True)]
