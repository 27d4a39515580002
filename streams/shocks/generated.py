"""Plausible shocks for a demonstration, where there is no history to hand."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from streams.shocks.text import shocks_text

_YEARS = (1, 2, 3, 5, 7, 10, 15, 20, 30)
# Standard deviations over ten days.
_LEVEL_SLOPE_CURVATURE = (0.0014, 0.0013, 0.0016)
_FX, _EQUITY = 0.018, 0.045
_DECAY_YEARS = 2.5
# Between two of a kind.
_RATES_CORRELATION, _FX_CORRELATION, _EQUITY_CORRELATION = 0.6, 0.4, 0.6
_RISK_APPETITE_CORRELATION = 0.35  # Of what rate levels share with what equities share.
_DEGREES_OF_FREEDOM = 8  # Student's t, with a kurtosis of 4.5.


def generated_shocks(
    currencies: Sequence[str], pairs: Sequence[str], equities: Sequence[str], count: int = 2500, seed: int = 1
) -> str:
    """The text of a shocks file of ten-day moves. `pairs` are spelt as EURUSD.

    Curves move by the level, slope and curvature of Nelson and Siegel. Prices move by exp(x) − 1, so stay positive.
    """
    random = np.random.default_rng(seed)
    # One scale for a whole scenario: markets have their wild days together.
    scale = np.sqrt((_DEGREES_OF_FREEDOM - 2) / random.chisquare(_DEGREES_OF_FREEDOM, (count, 1)))

    def correlated(shared: NDArray[np.float64], width: int, correlation: float) -> NDArray[np.float64]:
        """[scenario, width], of unit variance, from `shared` [scenario, 1]."""
        own = random.standard_normal((count, width))
        draws: NDArray[np.float64] = correlation**0.5 * shared + (1 - correlation) ** 0.5 * own
        return draws

    level, slope, curvature, fx = random.standard_normal((4, count, 1))
    equity = correlated(level, 1, _RISK_APPETITE_CORRELATION**2)
    time = np.array(_YEARS) / _DECAY_YEARS
    short_end = -np.expm1(-time) / time
    shapes = np.array([np.ones_like(time), short_end, short_end - np.exp(-time)])  # [factor, tenor]
    factors = np.stack(
        [correlated(shared, len(currencies), _RATES_CORRELATION) for shared in (level, slope, curvature)], axis=-1
    )  # [scenario, currency, factor]
    shocks = np.hstack(
        [
            scale * ((factors * _LEVEL_SLOPE_CURVATURE) @ shapes).reshape(count, len(currencies) * len(_YEARS)),
            np.expm1(scale * _FX * correlated(fx, len(pairs), _FX_CORRELATION)),
            np.expm1(scale * _EQUITY * correlated(equity, len(equities), _EQUITY_CORRELATION)),
        ]
    )
    header = [
        "scenario",
        *(f"ZERO/{currency}/{year}Y" for currency in currencies for year in _YEARS),
        *(f"FX/{pair}" for pair in pairs),
        *(f"EQUITY/{name}" for name in equities),
    ]
    comment = f"These 10-day shocks are generated (seed {seed}) and not historical. They are for demonstration only."
    return shocks_text(comment, header, enumerate(shocks.tolist(), start=1))
