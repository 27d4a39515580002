import msgspec
import pytest
import QuantLib as ql
from pytest import approx

from tests.desk import Desk
from tests.quantlib import Oracle, day
from tests.samples import (
    BASIS,
    CORRELATIONS,
    CREDIT,
    EQUITY,
    MIXED_BOOK,
    QUOTES,
    RATES,
    TODAY,
    VOLATILITIES,
    YEARS,
    equity_option,
    model,
    netting_set,
    opening,
    swaption,
    trades,
)

ALL_QUOTES = QUOTES | BASIS | VOLATILITIES | EQUITY


def protection(quotes, name, tenor, spread):
    """One unit bought, by QuantLib."""
    oracle = Oracle(TODAY, quotes)
    contract = ql.MakeCreditDefaultSwap(
        ql.Period(tenor), spread, tradeDate=day(TODAY), dateGenerationRule=ql.DateGeneration.CDS2015
    )
    curve = ql.DefaultProbabilityTermStructureHandle(oracle.survival(name))
    contract.setPricingEngine(ql.MidPointCdsEngine(curve, quotes[f"RECOVERY/{name}"], oracle.discount("EUR")))
    return contract.NPV()


def unbookable_value(hedge, quotes):
    kind, subject, *tenor = hedge.quote.split("/")
    size = hedge.notional * (1 if hedge.action in ("buy_protection", "borrow", "buy") else -1)
    if kind == "CDS":
        return size * protection(quotes, subject, tenor[0], ALL_QUOTES[hedge.quote])
    move = quotes[hedge.quote] - ALL_QUOTES[hedge.quote]
    return size * move * (1 if kind == "EQUITY" else 182 / 360 * Oracle(TODAY, quotes).discount("EUR").discount(0.5))


@pytest.mark.parametrize(
    "move",
    [
        dict.fromkeys(RATES, 0.0005),
        # Forwards move ten times as far as these quotes, and no linear hedge removes convexity.
        {name: 1e-4 * (-1) ** int(YEARS[name.split("/")[2]]) for name in RATES if "EURIBOR" in name},
        {name: 5e-4 for name in CREDIT if name.startswith("CDS")},
        dict.fromkeys(BASIS, 5e-4),
        {"FX/EURUSD": 0.002, "FX/GBPUSD": -0.002},
        {"EQUITY/IDX": 0.2},
    ],
    ids=["rates", "zigzag", "credit", "basis", "fx", "equity"],
)
@pytest.mark.parametrize("measure", ["cva", "total"])
def test_the_hedges_remove_nineteen_twentieths_of_a_move(move, measure):
    book = trades(*MIXED_BOOK, swaption(), equity_option())
    desk = Desk(model(1024, "6M", factors=CORRELATIONS), *opening(ALL_QUOTES), *book, netting_set("HEDGES"))
    result = desk.result(allocate=True)
    hedges = result.hedges.hedges[measure]
    desk.accept(*trades(*(msgspec.to_builtins(each.product) for each in hedges if each.product), netting_set="HEDGES"))
    assert desk.xva("HEDGES").npv == approx(0, abs=5)  # Par rates are quoted without the cross-currency basis.

    moved = {name: value + move.get(name, 0) for name, value in ALL_QUOTES.items()}
    change = getattr(desk.tick(moved).xva(), measure) - getattr(result.xva, measure)
    others = [each for each in hedges if not each.product]
    gain = desk.xva("HEDGES").npv + sum(
        unbookable_value(each, moved) - unbookable_value(each, ALL_QUOTES) for each in others
    )
    assert abs(change + gain) < 0.05 * abs(change)
