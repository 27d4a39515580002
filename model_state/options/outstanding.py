"""A product's flows as they stand today: the claims, the options still open, and what has become of the rest."""

from dataclasses import dataclass, field
from math import ceil

import numpy as np

from model_state import limits
from model_state.conventions.dates import date_of
from model_state.errors import MissingError
from model_state.market.claims import END, PAY, START, Claims, fixed_so_far, indices_fixed, outstanding_claims
from model_state.market.market import Market
from model_state.options.bermudan import OpenRight
from model_state.options.european import OpenPayoffs
from model_state.products.cash_flows import CashFlows, Coupons, Payments, starting
from model_state.products.contingent import American, Flows, Payoffs, Right, Settled

OpenOption = OpenPayoffs | OpenRight | American


@dataclass
class Outstanding:
    claims: list[Claims] = field(default_factory=list)
    options: list[OpenOption] = field(default_factory=list)
    indices: frozenset[str] = frozenset()  # Whose fixings it depends on.
    assumption: str | None = None  # What was taken for granted, for want of a record.


def outstanding(flows: Flows, market: Market) -> Outstanding:
    """Raises `MissingError` for a fixing or a record of exercise that has not been sent."""
    found, today = Outstanding(), market.today
    known: list[CashFlows] = []
    watched: list[CashFlows] = []
    for flow in flows:
        match flow:
            case Payments() | Coupons():
                known.append(flow)
            case Payoffs(underlying=Coupons() as coupons):
                known += _caplets(flow, coupons, market, found)
                watched.append(coupons)
            case Payoffs(underlying=underlying) if (
                not isinstance(underlying, Coupons) and (live := flow.pay > today).any()
            ):
                days = np.repeat(flow.pay[live, None] - today, 4, axis=1)
                terms = flow.strike[live], flow.above, flow.units[live], flow.cash[live]
                found.options.append(OpenPayoffs(underlying, underlying.currency, days, *terms))
            case Right():
                _right(flow, market, found)
                watched += flow.flows
            case American() if flow.expiry > today:
                if (years := ceil((flow.expiry - today) / 365.25)) > limits.AMERICAN_YEARS:
                    raise MissingError(
                        limits.over("expiry", years, "years of American exercise", limits.AMERICAN_YEARS)
                    )
                found.options.append(flow)
            case Settled() if flow.day > today:
                raise MissingError(f"its exercise is recorded for {date_of(flow.day)}, which is after as_of")
    found.claims = outstanding_claims(known, today, market.fixings)
    found.indices = indices_fixed(known + watched, today)
    return found


def _caplets(flow: Payoffs, coupons: Coupons, market: Market, found: Outstanding) -> list[CashFlows]:
    """Notes those that are open, and returns the payments of those that have fixed."""
    days, growth = fixed_so_far(coupons, market.today, market.fixings.get(coupons.index_name, {}))
    unpaid, is_open, currency = flow.pay > market.today, days[:, START] < days[:, END], coupons.index.currency
    strike, units, cash = flow.strike[unpaid] / growth, flow.units[unpaid] * growth, flow.cash[unpaid]
    if is_open.any():
        terms = strike[is_open], flow.above, units[is_open], cash[is_open]
        found.options.append(OpenPayoffs(coupons.index_name, currency, days[is_open], *terms))
    amounts = (units + cash) * (strike < 1 if flow.above else strike > 1)
    return [Payments(currency, days[~is_open, PAY] + market.today, amounts[~is_open])]


def _right(flow: Right, market: Market, found: Outstanding) -> None:
    """A date that passes with no record was not used. What is paid in cash today is paid already."""
    exercises = flow.exercises[flow.exercises >= market.today + (not flow.physical)].tolist()
    passed = flow.exercises[flow.exercises < market.today]
    if flow.physical and not exercises:
        if any(each.pay[-1] > market.today for each in flow.flows):
            raise MissingError(
                f"its last exercise date, {date_of(passed[-1])}, has passed: amend it with exercised_on or lapsed"
            )
    elif exercises:
        if len(passed):
            found.assumption = f"taken as not exercised up to {date_of(passed[-1])}"
        coupons = next(each for each in flow.flows if isinstance(each, Coupons))
        tranches = [
            outstanding_claims(starting(flow.flows, first, before), market.today, market.fixings)
            for first, before in zip(exercises, [*exercises[1:], None], strict=True)
        ]
        days, sign = np.array(exercises) - market.today, 1 if flow.held else -1
        found.options.append(OpenRight(coupons.index.currency, coupons.index_name, days, tranches, flow.physical, sign))
    elif len(passed) == len(flow.exercises):
        found.assumption = f"taken as settled or lapsed by {date_of(passed[-1])}"
