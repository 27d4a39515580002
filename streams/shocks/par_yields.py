"""Par yields of semi-annual bonds, as continuously compounded zero rates."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from streams.errors import CannotRunError
from streams.shocks.names import Levels, column_order, currencies_of, tenor_of, years

_COUPON_PERIOD = 0.5


def with_zero_rates(levels: Levels) -> Levels:
    """Each PAR curve replaced by its ZERO curve."""
    converted = {name: series for name, series in levels.items() if not name.startswith("PAR/")}
    for currency in {currencies_of(name)[0] for name in levels.keys() - converted.keys()}:
        if any(name.startswith(f"ZERO/{currency}/") for name in levels):
            raise CannotRunError(f"the histories hold both par yields and zero rates for {currency}; give only one")
        names = sorted((name for name in levels if name.startswith(f"PAR/{currency}/")), key=column_order)
        converted |= {f"ZERO/{currency}/{tenor_of(name)}": {} for name in names}
        if not (names := [name for name in names if levels[name]]):
            continue
        days = sorted({day for name in names for day in levels[name]})
        par = np.array([[levels[name].get(day, np.nan) for day in days] for name in names])
        for name, zeros in zip(names, zero_rates([tenor_of(name) for name in names], par).tolist(), strict=True):
            series = {day: zero for day, zero in zip(days, zeros, strict=True) if np.isfinite(zero)}
            converted[f"ZERO/{currency}/{tenor_of(name)}"] = series
    return converted


def zero_rates(tenors: Sequence[str], par: NDArray[np.float64]) -> NDArray[np.float64]:
    """[tenor, date] from par yields [tenor, date], tenors ascending, with NaN for a gap.

    Under six months a yield is simple interest. From there, par yields are linear between tenors, and a bond at each
    half year prices at par: 1 = y/2 · Σ P + P. A gap at one of those tenors is a gap at all the longer ones, since
    interpolating across it on some dates only would show as a move.
    """
    times = np.array([years(tenor) for tenor in tenors])
    bonds = times >= _COUPON_PERIOD
    for tenor, time in zip(tenors, times, strict=True):
        if time > _COUPON_PERIOD and time % _COUPON_PERIOD:
            raise CannotRunError(f"a par yield at {tenor} is not a whole number of half years; remove that column")
    discounts = 1 / (1 + par * times[:, None])  # [tenor, date]; the bonds' are replaced below.
    annuity = np.zeros(par.shape[1])
    before = None
    for at in np.flatnonzero(bonds):
        start, first_yield = (0.0, par[at]) if before is None else (times[before], par[before])
        for time in np.arange(start + _COUPON_PERIOD, times[at] + _COUPON_PERIOD / 2, _COUPON_PERIOD):
            coupon = (first_yield + (par[at] - first_yield) * (time - start) / (times[at] - start)) * _COUPON_PERIOD
            discounts[at] = (1 - coupon * annuity) / (1 + coupon)
            annuity = annuity + discounts[at]
        before = at
    zeros: NDArray[np.float64] = -np.log(np.where(discounts > 0, discounts, np.nan)) / times[:, None]
    return zeros
