"""ORE's simulation: the same model, grid and number of paths as ours."""

from benchmarks.ore.case import INDICES, OVERNIGHT, Case
from benchmarks.ore.market import SURFACE_TENORS, SWAP_INDICES
from benchmarks.ore.markup import Tree, to_xml

_DRIVERS = {"rates.EUR": "IR:EUR", "rates.USD": "IR:USD", "fx.USD": "FX:USDEUR"}


def simulation_file(case: Case, discretization: str, *, credit: bool = True) -> str:
    step, horizon = (_months(case.model[setting]) for setting in ("grid", "horizon"))
    paths = {
        "Grid": f"{horizon // step},{step}M",
        "Calendar": "NullCalendar",
        "DayCounter": "A365F",
        "Samples": case.model["paths"],
        "Seed": case.model["seed"],
        "Sequence": "Burley2020SobolBrownianBridge" if case.scrambled else "SobolBrownianBridge",
    }
    model = _model(case, discretization, horizon_years=horizon / 12)
    market = _simulated_market(case, credit)
    return to_xml("Simulation", {"Parameters": paths, "CrossAssetModel": model, "Market": market})


def _model(case: Case, discretization: str, horizon_years: float) -> Tree:
    def fixed(value: float) -> Tree:
        return {"Calibrate": False, "ParamType": "Constant", "TimeGrid": "", "InitialValue": value}

    hull_white = [
        {
            "@ccy": currency,
            "CalibrationType": "None",
            "Volatility": fixed(rates["volatility"]) | {"VolatilityType": "HullWhite"},
            "Reversion": fixed(rates["mean_reversion"]) | {"ReversionType": "HullWhite"},
            # A change of measure that costs no time and cuts the Monte Carlo error of the long dates.
            "ParameterTransformation": {"ShiftHorizon": horizon_years / 2, "Scaling": 1},
        }
        for currency, rates in case.model["rates"].items()
    ]
    fx = {"@foreignCcy": "USD", "DomesticCcy": "EUR", "CalibrationType": "None"}
    correlations = [
        {f"@factor{n}": _DRIVERS[driver] for n, driver in enumerate(pair.split(","), start=1)} | {"#text": correlation}
        for pair, correlation in case.model["correlations"].items()
    ]
    return {
        "DomesticCcy": "EUR",
        "Currencies": {"Currency": list(OVERNIGHT)},
        "Discretization": discretization,
        "BootstrapTolerance": 1e-4,
        "InterestRateModels": {"LGM": hull_white},
        "ForeignExchangeModels": {"CrossCcyLGM": fx | {"Sigma": fixed(case.model["fx"]["USD"]["volatility"])}},
        "InstantaneousCorrelations": {"Correlation": correlations},
    }


def _simulated_market(case: Case, credit: bool) -> Tree:
    """Curves on the quoted tenors alone, which is the least work that gives every bucket."""
    curves = {"Tenors": ",".join(case.pillars("EUR-ESTR")), "Interpolation": "LogLinear", "Extrapolation": "FlatFwd"}
    expiries = ",".join(SURFACE_TENORS)
    frozen = {"Simulate": False, "ReactionToTimeDecay": "ConstantVariance", "Expiries": expiries}
    return {
        "BaseCurrency": "EUR",
        "Currencies": {"Currency": list(OVERNIGHT)},
        "YieldCurves": {"Configuration": curves},
        "Indices": {"Index": [index.name for index in INDICES.values()]},
        "SwapIndices": {"SwapIndex": [{"Name": name, "DiscountingIndex": on} for name, on in SWAP_INDICES.items()]},
        "DefaultCurves": {
            "Names": {"Name": case.credit_names},
            "Tenors": ",".join(case.curve("CDS", case.credit_names[0])),
            "SimulateSurvivalProbabilities": credit,
            "Calendars": {"Calendar": {"@name": "", "#text": "NullCalendar"}},
        },
        "SwaptionVolatilities": frozen | {"Terms": expiries, "Keys": {"Key": list(OVERNIGHT)}},
        "FxVolatilities": frozen | {"CurrencyPairs": {"CurrencyPair": "USDEUR"}},
    }


def _months(tenor: str) -> int:
    return int(tenor[:-1]) * (12 if tenor.endswith("Y") else 1)
