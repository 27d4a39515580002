"""An invented market, and short ways to write events on it."""

from datetime import date, timedelta
from math import exp, sin

from model_state.conventions.dates import day_of, is_business_day
from model_state.conventions.indices import STANDARD_INDICES

TODAY = "2026-12-18"
INDICES = "EUR-ESTR", "EUR-EURIBOR-6M", "USD-SOFR", "GBP-SONIA"
YEARS = {"6M": 0.5, "1Y": 1, "2Y": 2, "3Y": 3, "5Y": 5, "7Y": 7, "10Y": 10, "15Y": 15, "20Y": 20, "30Y": 30}


def par_rates(index, short, long):
    return {
        f"SWAP/{index}/{tenor}": round(long + (short - long) * exp(-years / 5), 6) for tenor, years in YEARS.items()
    }


def cds(name, five_year):
    shape = {"1Y": 0.5, "3Y": 0.75, "5Y": 1.0, "10Y": 1.25}
    return {f"CDS/{name}/{tenor}": five_year * share for tenor, share in shape.items()}


EURIBOR = par_rates("EUR-EURIBOR-6M", 0.022, 0.032)
EURIBOR["DEPOSIT/EUR-EURIBOR-6M/6M"] = EURIBOR.pop("SWAP/EUR-EURIBOR-6M/6M")
RATES = par_rates("EUR-ESTR", 0.02, 0.03) | EURIBOR | par_rates("USD-SOFR", 0.035, 0.041)
RATES |= par_rates("GBP-SONIA", 0.037, 0.045)
FX = {"FX/EURUSD": 1.17, "FX/GBPUSD": 1.33}
CREDIT = cds("ACME", 0.015) | cds("BANK", 0.006) | {"RECOVERY/ACME": 0.35, "RECOVERY/BANK": 0.4}
BASIS = {f"XCCY/EURUSD/{tenor}": spread for tenor, spread in {"1Y": -0.0005, "5Y": -0.0011, "20Y": -0.0008}.items()}
BASIS |= {"XCCY/GBPUSD/2Y": 0.0002, "XCCY/GBPUSD/10Y": -0.0004}
VOLATILITIES = {
    **{f"SWAPTION/EUR/{expiry}/10Y": vol for expiry, vol in {"1Y": 0.0068, "5Y": 0.007, "10Y": 0.0066}.items()},
    **{f"SWAPTION/USD/{expiry}/10Y": vol for expiry, vol in {"6M": 0.009, "3Y": 0.0088, "10Y": 0.008}.items()},
    **{f"SWAPTION/GBP/{expiry}/5Y": vol for expiry, vol in {"2Y": 0.0085, "7Y": 0.008}.items()},
    **{f"FXVOL/EURUSD/{expiry}": vol for expiry, vol in {"1Y": 0.075, "5Y": 0.085}.items()},
    **{f"FXVOL/GBPUSD/{expiry}": vol for expiry, vol in {"2Y": 0.09, "5Y": 0.1}.items()},
}
QUOTES = RATES | FX | CREDIT
CORRELATIONS = """
[correlations]
"rates.EUR,rates.USD" = 0.5
"rates.EUR,rates.GBP" = 0.5
"rates.USD,rates.GBP" = 0.6
"rates.EUR,fx.USD" = 0.25
"rates.USD,fx.USD" = -0.25
"rates.GBP,fx.GBP" = -0.2
"fx.USD,fx.GBP" = 0.45
"""
FIXED_VOLATILITIES = """
[rates.EUR]
volatility = 0.007
[rates.USD]
mean_reversion = 0.04
volatility = 0.0095
[rates.GBP]
mean_reversion = 0.02
volatility = 0.009
[fx.USD]
volatility = 0.08
[fx.GBP]
volatility = 0.065
"""


def model(paths=512, grid="3M", horizon="16Y", factors=FIXED_VOLATILITIES + CORRELATIONS, **more):
    entries = {"bank": "BANK", "paths": paths, "grid": grid, "horizon": horizon} | more
    return "".join(f"{key} = {value!r}\n" for key, value in entries.items() if value is not None) + factors


def market(quotes=QUOTES, as_of=TODAY):
    return {"type": "market", "as_of": as_of, "quotes": quotes}


def fixings(index, first="2025-11-03", before=TODAY):
    start, calendar = date.fromisoformat(first), STANDARD_INDICES[index].calendar
    days = [start + timedelta(n) for n in range((date.fromisoformat(before) - start).days)]
    level = 0.021 if index.startswith("EUR") else 0.038
    rates = {str(day): level + 0.002 * sin(day_of(day) / 50) for day in days if is_business_day(calendar, day_of(day))}
    return {"type": "fixings", "index": index, "rates": rates}


def netting_set(name="SET", counterparty="ACME", **terms):
    return {"type": "netting_set", "id": name, "counterparty": counterparty} | terms


def opening(quotes=QUOTES):
    return [market(quotes), *map(fixings, INDICES), netting_set()]


def trade(name, product, netting_set="SET", **more):
    return {"type": "trade", "id": name, "netting_set": netting_set, "product": product} | more


def cancel(name, version=2, netting_set="SET"):
    return {"type": "trade", "action": "cancel", "id": name, "version": version, "netting_set": netting_set}


def swap(index="EUR-ESTR", start="2026-12-22", end="2036-12-22", fixed_rate=0.028, side="pay_fixed", **more):
    terms = {"index": index, "notional": 1e7, "side": side, "fixed_rate": fixed_rate, "start": start, "end": end}
    return {"kind": "swap"} | terms | more


def fx_forward(buy="USD", buy_amount=1.25e7, sell="EUR", sell_amount=1e7, settlement="2031-02-11"):
    amounts = {"buy_amount": buy_amount, "sell_amount": sell_amount}
    return {"kind": "fx_forward", "buy_currency": buy, "sell_currency": sell, "settlement": settlement} | amounts


def xccy_swap(start="2027-01-12", end="2035-01-12", pay=None, receive=None):
    pay = pay or {"currency": "EUR", "notional": 1e7, "fixed_rate": 0.027}
    receive = receive or {"currency": "USD", "notional": 1.17e7, "index": "USD-SOFR", "spread": 0.001}
    return {"kind": "xccy_swap", "start": start, "end": end, "pay": pay, "receive": receive}


def trades(*products, netting_set="SET"):
    return [trade(f"{netting_set}-{number}", product, netting_set) for number, product in enumerate(products)]


MIXED_BOOK = [
    swap("EUR-EURIBOR-6M", "2025-03-11", "2038-03-11", 0.029),
    swap("EUR-EURIBOR-6M", "2027-02-03", "2031-11-20", 0.027, "receive_fixed", spread=0.001),
    swap("EUR-ESTR", "2026-05-05", "2033-05-05", 0.026, "receive_fixed"),
    swap("USD-SOFR", "2026-08-17", "2036-08-17", 0.04),
    swap("GBP-SONIA", "2028-04-04", "2034-04-04", 0.044, "receive_fixed"),
    fx_forward("GBP", 4.6e6, "EUR", 5e6, "2029-06-07"),
    xccy_swap(),
]


EQUITY = {"EQUITY/IDX": 100.0, "DIVIDEND/IDX": 0.02, "EQVOL/IDX/1Y": 0.2, "EQVOL/IDX/3Y": 0.22}


def swaption(exercises=("2031-12-18",), underlying=None, settlement="physical", position="long", **more):
    underlying = underlying or swap("EUR-EURIBOR-6M", "2031-12-22", "2041-12-22", 0.034)
    terms = {"exercise_dates": list(exercises), "settlement": settlement, "underlying": underlying}
    return {"kind": "swaption", "position": position} | terms | more


def bermudan(settlement="physical", position="long"):
    underlying = swap("EUR-EURIBOR-6M", "2028-02-03", "2036-02-03", 0.031)
    return swaption([f"{year}-02-01" for year in range(2028, 2036)], underlying, settlement, position)


def cap(index="EUR-EURIBOR-6M", start="2027-02-03", end="2033-02-03", strike=0.03, option="cap", **more):
    terms = {"option": option, "index": index, "notional": 1e7, "strike": strike, "start": start, "end": end}
    return {"kind": "cap_floor", "position": "long"} | terms | more


def fx_option(expiry="2031-02-03", strike=1.23, option="call", pair="EURUSD", **more):
    terms = {"option": option, "pair": pair, "notional": 1e7, "strike": strike, "expiry": expiry}
    return {"kind": "fx_option", "position": "long"} | terms | more


def equity_forward(expiry="2029-06-15", strike=100.0, **more):
    terms = {"name": "IDX", "currency": "EUR", "quantity": 1e5, "strike": strike, "expiry": expiry}
    return {"kind": "equity_forward", "position": "long"} | terms | more


def equity_option(exercise="european", option="put", expiry="2029-06-15", strike=100.0, **more):
    return equity_forward(expiry, strike) | {"kind": "equity_option", "exercise": exercise, "option": option} | more
