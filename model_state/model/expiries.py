"""Where a calibrated volatility may change."""

import numpy as np

from model_state.conventions.dates import Day, Tenor
from model_state.model.timeline import standard_days


def expiry_pieces(today: Day, expiries: set[Tenor]) -> tuple[list[Tenor], tuple[int, ...]]:
    """The expiries to calibrate to, and the breaks between their pieces, in days from today.

    A piece runs to the first standard day on or after its expiry, which for the usual tenors is the expiry itself.
    Of two expiries in one step, the later is used.
    """
    standard = standard_days(today)
    ordered = sorted(expiries, key=lambda expiry: (expiry.after(today), expiry))
    by_end = {int(standard[np.searchsorted(standard, expiry.after(today) - today)]): expiry for expiry in ordered}
    return list(by_end.values()), tuple(by_end)[:-1]
