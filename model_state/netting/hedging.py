"""Sensitivities as notionals of the quoted instruments.

A quoted instrument is worth nothing while its own quote stands still, whatever the others do. So each hedges one quote.
"""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR, Day, Tenor, date_of
from model_state.conventions.indices import Index
from model_state.market.credit_curves import risky_annuity
from model_state.market.market import Market
from model_state.market.parameters import ByQuote
from model_state.market.quotes import locate
from model_state.market.rate_curves import basis_start, par_end
from model_state.products import Product
from model_state.products.cash_flows import CashFlows, Payments, fixed_leg
from model_state.products.fx_forward import FxForward
from model_state.products.swap import Swap
from model_state.products.terms import LARGEST_AMOUNT
from model_state.products.xccy_swap import XccyLeg, XccySwap

_SMALLEST_NOTIONAL = 0.5


class Hedge(NamedTuple):
    quote: str
    action: str
    notional: float
    currency: str  # Of the notional; for shares, their name.
    product: Product | None  # The same, ready to book.


def hedges(market: Market, first: ByQuote, measure: int) -> Iterator[Hedge]:
    """What flattens one measure. Volatilities, dividends and recoveries are left open."""
    for names in sorted(first):
        for name, sensitivity in zip(names, first[names][measure].tolist(), strict=True):
            if sensitivity and (unit := market.once(("hedge", name), partial(_unit_sensitivity, market, name))):
                notional = -sensitivity / unit
                if _SMALLEST_NOTIONAL < abs(notional) < LARGEST_AMOUNT / 1e3:
                    yield _instrument(market, name, notional)


def _unit_sensitivity(market: Market, name: str) -> float:
    """Of one unit of the instrument that gains when the quote rises, in the base currency."""
    (_, subject), slot = locate(name, market.settings.index_table)
    match slot.kind, _instrument(market, name, 1.0).product if slot.kind in ("SWAP", "DEPOSIT", "XCCY") else None:
        case "CDS", _:
            return risky_annuity(
                market.today, slot.tenors[0], market.credit(subject), market.discount(market.settings.base_currency)
            )
        case "FX", _:
            return _spot(market, name[-3:])
        case "EQUITY", _:
            return _spot(market, market.settings.equity_currency(subject))
        case _, Swap() | XccySwap() as product:
            return abs(value_today(market, product.running_leg(market.settings.index_table)))
        case "DEPOSIT", _:
            index = market.settings.index_table.index(subject)
            edges = np.array([start := index.spot(market.today), par_end(index, start, slot.tenors[0], adjusted=True)])
            return value_today(market, fixed_leg(index, edges, 1.0, 1.0, index.day_count, index.payment_lag))
    return 0.0


def _instrument(market: Market, name: str, notional: float) -> Hedge:
    indices, size, long = market.settings.index_table, abs(notional), notional > 0
    group, slot = locate(name, indices)
    subject, value, today = group.subject, market.quotes[group][slot].value, market.today
    if slot.kind == "CDS":
        return Hedge(name, "buy_protection" if long else "sell_protection", size, market.settings.base_currency, None)
    if slot.kind == "EQUITY":
        return Hedge(name, "buy" if long else "sell", size, subject, None)
    if slot.kind == "FX":
        first, second, tomorrow = name[3:6], name[6:], np.array([1 / DAYS_A_YEAR])
        carry = np.exp(market.discount(first).log_at(tomorrow) - market.discount(second).log_at(tomorrow))[0]
        (buy, bought), (sell, sold) = [(first, size), (second, float(size * value * carry))][:: 1 if long else -1]
        forward = FxForward(
            buy_currency=buy, buy_amount=bought, sell_currency=sell, sell_amount=sold, settlement=date_of(today + 1)
        )
        return Hedge(name, "buy" if long else "sell", size, first, forward)
    if slot.kind == "XCCY":
        return _basis_swap(market, name, subject.replace("USD", ""), slot.tenors[0], value, notional)

    index = indices.index(subject)
    if slot.kind == "DEPOSIT":
        return Hedge(name, "borrow" if long else "lend", size, index.currency, None)
    start, end = _par_dates(index, today, slot.tenors[0])
    swap = Swap(
        index=subject,
        notional=size,
        side="pay_fixed" if long else "receive_fixed",
        fixed_rate=value,
        start=start,
        end=end,
    )
    return Hedge(name, swap.side, size, index.currency, swap)


@lru_cache(maxsize=1024)
def _par_dates(index: Index, today: Day, tenor: Tenor) -> tuple[date, date]:
    return date_of(start := index.spot(today)), date_of(par_end(index, start, tenor))


def _basis_swap(market: Market, name: str, currency: str, tenor: Tenor, spread: float, notional: float) -> Hedge:
    indices, size = market.settings.index_table, abs(notional)
    own = XccyLeg(currency=currency, notional=size, index=indices.overnight(currency), spread=spread)
    dollars = size * _spot(market, currency) / _spot(market, "USD")
    other = XccyLeg(currency="USD", notional=dollars, index=indices.overnight("USD"))
    start, (pay, receive) = (
        basis_start(indices, market.today, indices.overnight(currency), indices.overnight("USD")),
        (own, other)[:: 1 if notional > 0 else -1],
    )
    swap = XccySwap(start=date_of(start), end=date_of(tenor.after(start)), pay=pay, receive=receive)
    return Hedge(name, "pay_basis" if notional > 0 else "receive_basis", size, currency, swap)


def _spot(market: Market, currency: str) -> float:
    return float(np.exp(market.spot(currency).values[0]))


def value_today(market: Market, payments: CashFlows) -> float:
    assert isinstance(payments, Payments)
    times = (payments.pay - market.today) / DAYS_A_YEAR
    discounts = np.exp(market.discount(payments.currency).log_at(times))
    return float(payments.amount * (times > 0) @ discounts) * _spot(market, payments.currency)
