"""Today's market for ORE: quotes, fixings, conventions and the curves to bootstrap from them."""

from benchmarks.ore.case import INDICES, OVERNIGHT, Case, Index
from benchmarks.ore.markup import Tree, to_xml

# ORE builds its model only if it finds swaption and FX surfaces. Nothing is calibrated, so it never reads their values.
SURFACE_TENORS = ("1Y", "30Y")
SWAP_INDICES = {f"{currency}-CMS-{tenor}": index for currency, index in OVERNIGHT.items() for tenor in SURFACE_TENORS}


def market_files(case: Case) -> dict[str, str]:
    """By the name of ORE's set-up parameter."""
    fixings = (
        f"{day} {INDICES[index].name} {rate}\n" for index, rates in case.fixings.items() for day, rate in rates.items()
    )
    return {
        "marketDataFile": "".join(f"{case.as_of} {name} {value}\n" for name, value in _quotes(case).items()),
        "fixingDataFile": "".join(fixings),
        "conventionsFile": to_xml("Conventions", _conventions()),
        "curveConfigFile": to_xml("CurveConfiguration", _curves(case)),
        "marketConfigFile": to_xml("TodaysMarket", _curve_roles(case)),
    }


def _quotes(case: Case) -> dict[str, float]:
    quotes = {"FX/RATE/EUR/USD": case.quotes["FX/EURUSD"]}
    for name in case.credit_names:
        quotes |= _cds_quotes(case, name) | {_recovery_quote(name): case.quotes[f"RECOVERY/{name}"]}
    for index in INDICES:
        quotes |= _deposit_quotes(case, index) | _swap_quotes(case, index)
    for expiry in SURFACE_TENORS:
        quotes[f"FX_OPTION/RATE_LNVOL/EUR/USD/{expiry}/ATM"] = 0.1
        quotes |= {f"SWAPTION/RATE_NVOL/{c}/{expiry}/{term}/ATM": 0.01 for c in OVERNIGHT for term in SURFACE_TENORS}
    return quotes


def _deposit_quotes(case: Case, index: str) -> dict[str, float]:
    return {f"MM/RATE/{index[:3]}/2D/{tenor}": rate for tenor, rate in case.curve("DEPOSIT", index).items()}


def _swap_quotes(case: Case, index: str) -> dict[str, float]:
    family = f"IR_SWAP/RATE/{index[:3]}/2D/{INDICES[index].term or '1D'}"
    return {f"{family}/{tenor}": rate for tenor, rate in case.curve("SWAP", index).items()}


def _cds_quotes(case: Case, name: str) -> dict[str, float]:
    return {f"CDS/CREDIT_SPREAD/{name}/SR/EUR/{tenor}": spread for tenor, spread in case.curve("CDS", name).items()}


def _recovery_quote(name: str) -> str:
    return f"RECOVERY_RATE/RATE/{name}/SR/EUR"


def _conventions() -> Tree:
    def swap(index: Index) -> Tree:
        return {
            "Id": f"{index.name}-SWAP",
            "Index": index.name,
            "FixedCalendar": index.calendar,
            "FixedFrequency": "Annual",
            "FixedConvention": "MF",
            "FixedDayCounter": index.fixed_day_count,
        }

    def overnight_swap(index: Index) -> Tree:
        return swap(index) | {"SpotLag": 2, "PaymentLag": index.payment_lag, "PaymentCalendar": index.calendar}

    return {
        "OIS": [overnight_swap(index) for index in INDICES.values() if not index.term],
        "Swap": [swap(index) for index in INDICES.values() if index.term],
        "Deposit": {"Id": "EURIBOR-DEPOSIT", "IndexBased": True, "Index": "EUR-EURIBOR"},
        "SwapIndex": [{"Id": name, "Conventions": f"{index}-SWAP"} for name, index in SWAP_INDICES.items()],
        "FX": {"Id": "EUR-USD-FX", "SourceCurrency": "EUR", "TargetCurrency": "USD", "SpotDays": 0, "PointsFactor": 1},
        "CDS": {
            "Id": "STANDARD-CDS",
            "Rule": "CDS2015",
            "Frequency": "Quarterly",
            "DayCounter": "A360",
            "Calendar": "WeekendsOnly",
            "PaymentConvention": "F",
            "SettlementDays": 0,
            "SettlesAccrual": True,
            "PaysAtDefaultTime": True,
        },
    }


def _curves(case: Case) -> Tree:
    expiries = ",".join(SURFACE_TENORS)
    surface = {"Dimension": "ATM", "DayCounter": "A365F", "Calendar": "TARGET"}
    swaptions = surface | {"VolatilityType": "Normal", "Extrapolation": "Flat", "BusinessDayConvention": "F"}
    swaptions |= {"OptionTenors": expiries, "SwapTenors": expiries}
    short, long = SURFACE_TENORS
    return {
        "YieldCurves": {"YieldCurve": [_yield_curve(case, index) for index in INDICES]},
        "DefaultCurves": {"DefaultCurve": [_credit_curve(case, name) for name in case.credit_names]},
        "SwaptionVolatilities": {
            "SwaptionVolatility": [
                _named(c) | swaptions | {"ShortSwapIndexBase": f"{c}-CMS-{short}", "SwapIndexBase": f"{c}-CMS-{long}"}
                for c in OVERNIGHT
            ]
        },
        "FXVolatilities": {
            "FXVolatility": _named("EURUSD") | surface | {"Expiries": expiries, "FXSpotID": "FX/EUR/USD"}
        },
    }


def _credit_curve(case: Case, name: str) -> Tree:
    return _named(name) | {
        "Type": "SpreadCDS",
        "Currency": "EUR",
        "DayCounter": "A365F",
        "Conventions": "STANDARD-CDS",
        "DiscountCurve": _yield_curve_id(OVERNIGHT["EUR"]),
        "RecoveryRate": _recovery_quote(name),
        "Quotes": {"Quote": list(_cds_quotes(case, name))},
    }


def _yield_curve(case: Case, index_name: str) -> Tree:
    index = INDICES[index_name]
    segments = [
        ("Deposit", "EURIBOR-DEPOSIT", _deposit_quotes(case, index_name)),
        ("Swap" if index.term else "OIS", f"{index.name}-SWAP", _swap_quotes(case, index_name)),
    ]
    return _named(index.name) | {
        "Currency": index.currency,
        "DiscountCurve": OVERNIGHT[index.currency],
        "Segments": {
            "Simple": [
                {"Type": kind, "Conventions": conventions, "Quotes": {"Quote": list(quotes)}}
                for kind, conventions, quotes in segments
                if quotes
            ]
        },
        "InterpolationVariable": "Discount",
        "InterpolationMethod": "LogLinear",
        "YieldCurveDayCounter": "A365F",
    }


def _curve_roles(case: Case) -> Tree:
    roles: dict[str, Tree] = {
        "DiscountingCurves": {
            "DiscountingCurve": [{"@currency": c, "#text": _yield_curve_id(index)} for c, index in OVERNIGHT.items()]
        },
        "IndexForwardingCurves": {
            "Index": [{"@name": index.name, "#text": _yield_curve_id(index.name)} for index in INDICES.values()]
        },
        "SwapIndexCurves": {"SwapIndex": [{"@name": name, "Discounting": on} for name, on in SWAP_INDICES.items()]},
        "SwaptionVolatilities": {
            "SwaptionVolatility": [{"@key": c, "#text": f"SwaptionVolatility/{c}/{c}"} for c in OVERNIGHT]
        },
        "FxSpots": {"FxSpot": {"@pair": "EURUSD", "#text": "FX/EUR/USD"}},
        "FxVolatilities": {"FxVolatility": {"@pair": "EURUSD", "#text": "FXVolatility/EUR/USD/EURUSD"}},
        "DefaultCurves": {
            "DefaultCurve": [{"@name": name, "#text": f"Default/EUR/{name}"} for name in case.credit_names]
        },
    }
    return {role: {"@id": "default"} | curves for role, curves in roles.items()}


def _named(curve: str) -> Tree:
    return {"CurveId": curve, "CurveDescription": curve}


def _yield_curve_id(index: str) -> str:
    return f"Yield/{index[:3]}/{index}"
