"""The level of rates that scales shocks. It is tabled as an option is, so that its derivatives come the same way."""

from collections.abc import Callable

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR
from model_state.numerics.arrays import Floats, Ints
from model_state.options import splines
from model_state.options.fitting import Table
from model_state.options.gaussians import Assets, Gaussians, Legs
from model_state.options.sheet import VOLATILITY_POWERS, Entries, Sheet
from model_state.options.underlyings import Underlyings

LayOut = Callable[[Entries], Sheet]
LEVEL_YEARS = 10
LEVEL_LIMITS = 0.25, 3.0
_ROUNDING = 0.1  # Of the corners at those limits.


def level_table(underlyings: Underlyings, lay_out: LayOut, days: Ints, currency: str, reference: float) -> Table:
    """The ten-year zero rate on each of `days` over `reference`, kept within the limits."""
    dates, span = np.arange(len(days)), round(LEVEL_YEARS * DAYS_A_YEAR)
    soon, late = (underlyings.bonds(currency, days, days + each) for each in (0, span))
    one = Assets(Gaussians.of(0, days, 0.0), 0 * soon.log_price, Legs.none(len(days)))
    sheet = lay_out(Entries(dates, 0 * dates, one, soon, late, intervals=240))
    today = sheet.shift @ underlyings.anchor[: underlyings.prices]
    nodes = splines.fit(limited((today[:, None] + sheet.points) / (LEVEL_YEARS * reference)))
    return Table(sheet, np.pad(nodes[:, None], ((0, 0), (0, VOLATILITY_POWERS), (0, 0))))


def limited(ratio: Floats) -> Floats:
    low, high = (_ROUNDING * np.logaddexp(0, (ratio - limit) / _ROUNDING) for limit in LEVEL_LIMITS)
    return np.asarray(LEVEL_LIMITS[0] + low - high)
