"""Tables as other systems export them: columns that several products share, and others' words for our terms."""

import pytest

from tests.streams.test_files import convert

SWAP = {"kind": "swap", "index": "ESTR", "notional": "20m", "side": "pay", "fixed_rate": "2.5%"}
SWAP |= {"start": "2029-01-19", "end": "2034-01-19"}
SWAPTION = SWAP | {"kind": "swaption", "position": "long", "settlement": "cash", "exercise_dates": "2029-01-17"}
FX_OPTION = {"kind": "fx_option", "position": "long", "option": "call", "pair": "EURUSD", "notional": "1m"}
FX_OPTION |= {"strike": "1.2", "expiry": "2029-01-17"}


def table(*trades):
    rows = [{"id": f"T{number}", "netting_set": "A"} | each for number, each in enumerate(trades)]
    header = list(dict.fromkeys(key for row in rows for key in row))
    return "\n".join("|".join(cells) for cells in [header, *([row.get(key, "") for key in header] for row in rows)])


@pytest.mark.parametrize(
    ("heading", "notional", "step", "expected"),
    [
        ("notional (m)", "20", "15", None),
        ("notional (k)", "20000", "25000", None),
        ("notional", "20m", "15", None),
        ("notional (m)", "20", "15m", 15e6),
        ("notional (m)", "20", "150000", 15e4),
        ("notional", "20000000", "15", 15),
    ],
)
def test_a_step_that_may_be_in_the_notionals_unit_is_rejected(heading, notional, step, expected):
    terms = {key: text for key, text in SWAP.items() if key != "notional"}
    status, events, said = convert(table(terms | {heading: notional, "notional_steps": f"2031-01-19={step}"}))
    assert [each["product"]["notional_steps"]["2031-01-19"] for each in events] == ([expected] if expected else [])
    assert (status, "has no unit" in said) == ((0, False) if expected else (1, True))


def test_a_trades_counterparty_is_left_to_its_netting_set():
    status, events, said = convert(table(SWAP | {"Counterparty": "ACME"}))
    assert (status, events) == (0, convert(table(SWAP))[1])
    assert "counterparty is that of its netting_set" in said


@pytest.mark.parametrize(
    ("trade", "style", "agrees"),
    [
        (FX_OPTION, "European", True),
        (FX_OPTION, "American", False),
        (SWAPTION, "European", True),
        (SWAPTION, "Bermudan", False),
        (SWAPTION | {"exercise_dates": "2029-01-17;2030-01-17"}, "Bermudan", True),
        (SWAPTION | {"exercise_dates": "2029-01-17;2030-01-17"}, "European", False),
    ],
)
def test_an_exercise_style_is_taken_only_if_the_terms_imply_it(trade, style, agrees):
    assert convert(table(trade | {"Exercise": style}))[:2] == ((0, convert(table(trade))[1]) if agrees else (1, []))


def test_a_column_that_another_row_needs_is_never_offered_to_be_ignored():
    stray = FX_OPTION | {"spread": "5bp"}
    assert "--ignore-column 'spread'" in convert(table(stray))[2]
    assert convert(table(stray, SWAP | {"spread": "5bp"}))[2].splitlines()[0].endswith("Clear the cell")
    assert "Put it under fixed_rate" in convert(table(SWAPTION | {"strike": "2%"}))[2]
    assert "a row of totals" in convert(table(SWAP, {"notional": "20m"}))[2]


def test_day_counts_and_millions_may_be_spelt_out():
    terms = {"notional": "12.5 Mio.", "fixed_day_count": "Actual/365 (Fixed)", "float_day_count": "Actual/360"}
    _, (event,), _ = convert(table(SWAP | terms))
    assert [event["product"][key] for key in terms] == [12.5e6, "ACT/365F", "ACT/360"]


def test_an_fx_rate_pasted_with_the_other_decimal_mark_is_not_read_in_thousands():
    status, (market,), said = convert("quote;value\nFX/EURUSD;1.150\nFX/USDKRW;1.350,5\nEQUITY/SX5E;5.412\n")
    assert (status, market["quotes"]) == (1, {"FX/USDKRW": 1350.5, "EQUITY/SX5E": 5412})
    assert "1.150 would be 1150" in said
