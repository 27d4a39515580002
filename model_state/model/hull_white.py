"""Hull-White in the form of a linear Gauss-Markov model (Hagan, "Evaluating and hedging exotic swap instruments").

Under the base currency's risk-neutral measure, a bond of any currency, converted and deflated, is worth

    spot × discount(T) × exp(Y − ½ Var Y),    Y = y(t) − H(T) z(t),
    z(t) = ∫ σ e^(au) dW,                      y(t) = ∫ σ H(u) e^(au) dW + ∫ η dW_fx.

Both states are driftless and linear in the volatilities, and neither depends on a curve, a spot or another currency.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from model_state.conventions.dates import LONGEST_YEARS
from model_state.numerics.arrays import Floats

PIVOT = LONGEST_YEARS + 2.0
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)


@dataclass(frozen=True)
class HullWhite:
    mean_reversion: float

    def duration(self, years: Floats) -> Floats:
        """B(τ) = (1 − e^(−aτ)) / a: how far the logarithm of a bond falls for a unit rise in the short rate."""
        return np.asarray(years * exprel(-self.mean_reversion * years))

    def h(self, times: Floats) -> Floats:
        """H, with H′ = e^(−at). It is zero at the far end, which keeps its digits for any mean reversion."""
        return -self.duration(PIVOT - times) / self.z_kernel(times)

    def z_kernel(self, times: Floats) -> Floats:
        return np.exp(self.mean_reversion * times)

    def y_kernel(self, times: Floats) -> Floats:
        return -self.duration(PIVOT - times)

    def z_variance(self, times: Floats) -> Floats:
        """For a volatility of one."""
        return np.asarray(times * exprel(2 * self.mean_reversion * times))


def quadrature(edges: Floats) -> tuple[Floats, Floats]:
    """Gauss-Legendre times and weights, each [step, point]: exact to rounding for these kernels on a quarter."""
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + _POINTS), half * _WEIGHTS
