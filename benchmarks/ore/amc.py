"""ORE's American Monte Carlo engine, `amc`: exposures and CVA by netting set, with no sensitivities."""

from pathlib import Path

from benchmarks.ore.case import Case
from benchmarks.ore.inputs import Inputs, Settings, engines_file, pricing_engine
from benchmarks.ore.markup import to_xml
from benchmarks.ore.simulation import simulation_file
from benchmarks.ore.timing import report_rows

BASIS_ORDER = 6

# A cap is built as a swap with one leg of options.
_MODELS = {
    "Swap": "CrossAssetModel",
    "FxOption": "CrossAssetModel",
    "EuropeanSwaption": "LGM",
    "BermudanSwaption": "LGM",
}


def amc_inputs(case: Case) -> Inputs:
    settings = {"amc": True, "amcTradeTypes": "Swap,Swaption,CapFloor,FxOption"}
    return xva_inputs(case, settings, {"amcPricingEnginesFile": _amc_engines(case)})


def xva_inputs(case: Case, settings: Settings, engines: dict[str, str]) -> Inputs:
    """A simulation, and then exposures and CVA from its cube of values."""
    files = engines | {
        "simulationConfigFile": simulation_file(case, "Exact", credit=False),
        "pricingEnginesFile": engines_file(pricing_engine("Swap", "DiscountedCashflows", "DiscountingSwapEngine")),
    }
    simulation = {**settings, **{name: name for name in files}}
    xva = {"csaFile": "csaFile", "cva": True, "exposureProfiles": True, "exposureProfilesByTrade": False}
    sets = [{"NettingSetId": name, "ActiveCSAFlag": False} for name in case.counterparties]
    files["csaFile"] = to_xml("NettingSetDefinitions", {"NettingSet": sets})
    return Inputs(case, files, {"simulation": simulation, "xva": xva}, observation_model="Disable")


def read_cva(folder: Path) -> dict[str, float]:
    """By netting set, with our sign. The report's other rows are trades."""
    return {row["NettingSetId"]: -float(row["CVA"]) for row in report_rows(folder / "xva.csv") if not row["TradeId"]}


def _amc_engines(case: Case) -> str:
    regression = {
        "Training.Sequence": "SobolBrownianBridge",
        "Training.Seed": case.model["seed"],
        "Training.Samples": case.model["paths"],
        "Training.BasisFunction": "Monomial",
        "Training.BasisFunctionOrder": BASIS_ORDER,
        "Pricing.Sequence": "SobolBrownianBridge",
        "Pricing.Seed": case.model["seed"],
        "Pricing.Samples": 0,  # today's value comes from the training paths
        "BrownianBridgeOrdering": "Steps",
        "SobolDirectionIntegers": "JoeKuoD7",
        "MinObsDate": True,
        "RegressorModel": "Simple",
    }
    engines = [pricing_engine(product, model, "AMC", regression) for product, model in _MODELS.items()]
    return engines_file(*engines, pricing_engine("CapFlooredIborLeg", "BlackOrBachelier", "BlackIborCouponPricer"))
