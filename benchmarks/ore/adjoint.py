"""ORE's adjoint engine, `amc-cg`: one exposure profile, one CVA and its sensitivities."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from benchmarks.agreement import InvalidRunError, Profile
from benchmarks.ore.case import INDICES, Case
from benchmarks.ore.inputs import Inputs, engines_file, pricing_engine
from benchmarks.ore.markup import Tree, to_xml
from benchmarks.ore.simulation import simulation_file
from benchmarks.ore.timing import report_rows

# The engine nets the whole portfolio whatever it is told, and looks up one credit curve, under this fixed name.
CREDIT_NAME = "BANK"

_SETTINGS = {
    "amc": True,
    "amcTradeTypes": "Swap",
    "amcCg": "Full",
    "xvaCgBumpSensis": False,
    # ORE is faster with these two off, and its profile is the same. The second trades time for memory.
    "xvaCgTradeLevelBreakDown": False,
    "xvaCgUseRedBlocks": False,
}


@dataclass(frozen=True)
class AdjointResults:
    profile: Profile
    sensitivities: int  # how many are not zero


def adjoint_inputs(case: Case) -> Inputs:
    case = case.as_one_set(CREDIT_NAME)
    files = {
        "simulationConfigFile": simulation_file(case, "Euler"),  # the only scheme that this engine takes
        "xvaCgSensitivityConfigFile": _sensitivity_file(case),
        "pricingEnginesFile": engines_file(pricing_engine("Swap", "DiscountedCashflows", "DiscountingSwapEngine")),
        "amcCgPricingEnginesFile": engines_file(pricing_engine("Swap", "CrossAssetModel", "AMCCG")),
    }
    # With notifications off, the sensitivities come out as zero.
    return Inputs(case, files, {"simulation": _SETTINGS | {name: name for name in files}}, observation_model="None")


def read_adjoint(folder: Path) -> AdjointResults:
    sensitivities = sum(float(row["Difference"]) != 0 for row in report_rows(folder / "xvacg-cva-sensi-scenario.csv"))
    if not sensitivities:
        raise InvalidRunError("ORE gave no sensitivities")
    _today, *future = report_rows(folder / "xvacg-exposure.csv")
    profile = Profile(
        dates=[date.fromisoformat(row["Date"]) for row in future],
        epe=[float(row["EPE"]) for row in future],
        ene=[-float(row["ENE"]) for row in future],  # ORE reports it as a positive amount
    )
    return AdjointResults(profile, sensitivities)


def _sensitivity_file(case: Case) -> str:
    """A zero-rate or hazard-rate bucket at each quoted tenor, and the FX rate."""

    def buckets(tenors: list[str]) -> Tree:
        return {"ShiftType": "Absolute", "ShiftSize": 1e-4, "ShiftTenors": ",".join(tenors)}

    risk_factors = {
        "DiscountCurves": {
            "DiscountCurve": [
                {"@ccy": index.currency} | buckets(case.pillars(name))
                for name, index in INDICES.items()
                if not index.term
            ]
        },
        "IndexCurves": {
            "IndexCurve": [{"@index": index.name} | buckets(case.pillars(name)) for name, index in INDICES.items()]
        },
        "FxSpots": {"FxSpot": {"@ccypair": "USDEUR", "ShiftType": "Relative", "ShiftSize": 0.01}},
        "CreditCurves": {
            "CreditCurve": {"@name": CREDIT_NAME, "Currency": "EUR"} | buckets(list(case.curve("CDS", CREDIT_NAME)))
        },
        "UseSpreadedTermStructures": True,
        "ComputeGamma": False,
    }
    return to_xml("SensitivityAnalysis", risk_factors)
