"""The bootstrap of many survival curves with the same tenors, on one discount curve.

Discounting is done once for them all. That leaves each CDS a weighted sum of survival probabilities at a few nodes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from model_state.market.bootstrap import ITERATIONS, LAST_STEP, LONGEST_STEP, OWN, SlopeLimits
from model_state.market.parameters import Curve, pillar_weights
from model_state.market.rate_curves import DISCOUNT
from model_state.market.strip import Terms
from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.compiled import compiled

HAZARD_LIMITS = SlopeLimits("hazard", -1e-12, 50.0)


class CdsLegs(NamedTuple):
    """Each term is paid on one date if the name survives until one node. It depends on dates alone."""

    pillars: Floats  # [cds], in years
    ends: Ints  # [cds + 1]: the nodes up to each pillar
    share: Floats  # [node]: how far it lies from the pillar before it to the next
    discounting: Floats  # [date, discount pillar]: as `pillar_weights`
    cds: Ints  # [term]
    node: Ints  # [term]
    date: Ints  # [term]
    leg: Ints  # [term]: 0 for protection, 1 for what the spread multiplies
    amount: Floats  # [term]


class Survival(NamedTuple):
    values: Floats  # [name, value]: the logarithm of survival at each pillar, then the recovery rate
    by_quotes: Floats  # [name, value, quote]: the spreads, then the recovery rate
    by_discount: Floats  # [name, value, discount pillar]
    failures: dict[int, tuple[int, float]]  # By name: the pillar, and its hazard rate or NaN.


def cds_legs(
    instruments: Sequence[Sequence[Terms]], pillars: tuple[float, ...], discount_pillars: tuple[float, ...]
) -> CdsLegs:
    parts = [(cds, terms) for cds, instrument in enumerate(instruments) for terms in instrument]

    def distinct_times(role: str) -> tuple[Floats, Ints]:
        read = [times for _, terms in parts for each, _, times in terms.factors if each == role]
        return np.unique(np.concatenate(read), return_inverse=True)

    (nodes, node), (dates, date) = distinct_times(OWN), distinct_times(DISCOUNT)
    ends, sizes = np.array([0, *np.searchsorted(nodes, pillars, "right")]), [len(terms.amount) for _, terms in parts]
    knots, pillar = np.array((0.0, *pillars)), np.searchsorted(pillars, nodes)
    return CdsLegs(
        pillars=np.array(pillars),
        ends=ends,
        share=(nodes - knots[pillar]) / np.diff(knots)[pillar],
        discounting=np.ascontiguousarray(pillar_weights(discount_pillars, dates)),
        cds=np.repeat([cds for cds, _ in parts], sizes),
        node=node,
        date=date,
        leg=np.repeat([int(terms.per_quote) for _, terms in parts], sizes),
        amount=np.concatenate([terms.amount for _, terms in parts]),
    )


def survival_curves(legs: CdsLegs, quotes: Floats, discount: Curve) -> Survival:
    """`quotes` [name, quote] are the spreads, then the recovery rate."""
    factors = np.exp(legs.discounting @ discount.values)
    kind, (names, count) = np.result_type(quotes, factors), quotes.shape
    worth, by_discount = _discounted(legs, factors.astype(kind, copy=False))
    values, jacobian = quotes.astype(kind), np.zeros((names, count, count + len(discount.values)), kind)
    failed, hazard = _solve(values, jacobian, legs, worth, by_discount, HAZARD_LIMITS.lowest, HAZARD_LIMITS.highest)
    failures = {name: (pillar, hazard[name]) for name, pillar in enumerate(failed.tolist()) if pillar >= 0}
    return Survival(values, jacobian[..., :count], jacobian[..., count:], failures)


@compiled
def _discounted(legs: CdsLegs, factors: Floats) -> tuple[Floats, Floats]:
    """What surviving to a node is worth [cds, leg, node], and its derivatives [cds, leg, discount pillar, node]."""
    count, nodes, pillars = len(legs.pillars), len(legs.share), legs.discounting.shape[1]
    worth = np.zeros((count, 2, nodes), factors.dtype)
    by_discount = np.zeros((count, 2, pillars, nodes), factors.dtype)
    for term in range(len(legs.amount)):
        cds, leg, node, date = legs.cds[term], legs.leg[term], legs.node[term], legs.date[term]
        amount = legs.amount[term] * factors[date]
        worth[cds, leg, node] += amount
        for pillar in range(pillars):
            if legs.discounting[date, pillar] != 0:
                by_discount[cds, leg, pillar, node] += amount * legs.discounting[date, pillar]
    return worth, by_discount


@compiled
def _solve(
    values: Floats, jacobian: Floats, legs: CdsLegs, worth: Floats, by_discount: Floats, lowest: float, highest: float
) -> tuple[Ints, Floats]:
    """Each spread in `values` gives way to the curve's value at its pillar. Fills `jacobian` [name, value, input].

    Returns, for each name, the pillar that fails, or −1, and its hazard rate, or NaN.
    """
    count, ends, share, zero = len(legs.pillars), legs.ends, legs.share, 0 * values[0, 0]
    failed, hazard = np.empty(len(values), np.int64), np.empty(len(values))
    alive, gradient = np.empty(len(share), values.dtype), np.empty(count + 1, values.dtype)
    for name in range(len(values)):
        loss, before, time_before = 1 - values[name, count], zero, 0.0
        failed[name], jacobian[name, count, count] = -1, 1
        for cds in range(count):
            # Only the spread for each unit of loss matters to the curve.
            ratio, length, settled = values[name, cds] / loss, legs.pillars[cds] - time_before, zero
            for node in range(ends[cds]):
                settled += (worth[cds, 0, node] + ratio * worth[cds, 1, node]) * alive[node]
            fall, step = ratio * length, 1 + zero
            for _ in range(ITERATIONS):
                total, steepness = settled, zero
                for node in range(ends[cds], ends[cds + 1]):
                    alive[node] = np.exp(before - share[node] * fall)
                    amount = (worth[cds, 0, node] + ratio * worth[cds, 1, node]) * alive[node]
                    total, steepness = total + amount, steepness + amount * share[node]
                if abs(step) < LAST_STEP or steepness == 0:
                    break
                step = total / steepness
                fall += step / max(abs(step) / LONGEST_STEP, 1)
            hazard[name] = fall.real / length if abs(step) < LAST_STEP else np.nan
            if not lowest <= hazard[name] <= highest:
                failed[name] = cds
                break
            values[name, cds] = before = before - fall
            time_before = legs.pillars[cds]

            # The implicit function theorem. `gradient` is by today's value, which is fixed, and then the pillars'.
            row, annuity = jacobian[name, cds], zero
            gradient[:] = 0
            for pillar in range(cds + 1):
                for node in range(ends[pillar], ends[pillar + 1]):
                    amount = (worth[cds, 0, node] + ratio * worth[cds, 1, node]) * alive[node]
                    gradient[pillar] += amount * (1 - share[node])
                    gradient[pillar + 1] += amount * share[node]
                    annuity += worth[cds, 1, node] * alive[node]
            row[cds], row[count] = annuity / loss, annuity * ratio / loss
            for pillar in range(by_discount.shape[2]):
                moved = zero
                for node in range(ends[cds + 1]):
                    moved += (by_discount[cds, 0, pillar, node] + ratio * by_discount[cds, 1, pillar, node]) * alive[
                        node
                    ]
                row[count + 1 + pillar] = moved
            for earlier in range(cds):
                for place in range(len(row)):
                    row[place] += gradient[earlier + 1] * jacobian[name, earlier, place]
            for place in range(len(row)):
                row[place] /= -gradient[cds + 1]
    return failed, hazard
