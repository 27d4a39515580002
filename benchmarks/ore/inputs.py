"""The folder of files that describes one `amc-cg` run."""

from pathlib import Path

from benchmarks.ore.case import Case
from benchmarks.ore.market import market_files
from benchmarks.ore.markup import parameters, to_xml
from benchmarks.ore.portfolio import portfolio_file
from benchmarks.ore.simulation import sensitivity_file, simulation_file

LOG = "log.txt"
_LOG_ERRORS_ONLY = 0b111  # alert, critical and error

_ENGINE_SETTINGS = {
    "amc": True,
    "amcTradeTypes": "Swap",
    "amcCg": "Full",
    "xvaCgBumpSensis": False,
    # ORE is faster with these two off, and its profile is the same. The second trades time for memory.
    "xvaCgTradeLevelBreakDown": False,
    "xvaCgUseRedBlocks": False,
}


def write_inputs(case: Case, folder: Path) -> Path:
    """Returns the master file. ORE writes its log and reports to the same folder."""
    setup_files = market_files(case) | {
        "portfolioFile": portfolio_file(case),
        "pricingEnginesFile": _swap_engine("DiscountedCashflows", "DiscountingSwapEngine"),
    }
    simulation_files = {
        "simulationConfigFile": simulation_file(case),
        "xvaCgSensitivityConfigFile": sensitivity_file(case),
        "amcCgPricingEnginesFile": _swap_engine("CrossAssetModel", "AMCCG"),
    }
    for name, content in (setup_files | simulation_files).items():
        (folder / name).write_text(content)

    setup = {
        "asofDate": case.as_of,
        "baseCurrency": "EUR",
        "inputPath": folder,
        "outputPath": folder,
        "logFile": LOG,
        "logMask": _LOG_ERRORS_ONLY,
        "nThreads": 1,
        "observationModel": "None",  # with notifications off, the sensitivities come out as zero
    }
    simulation = {"active": True, "baseCurrency": "EUR", "pricingEnginesFile": "pricingEnginesFile"} | _ENGINE_SETTINGS
    master = {
        "Setup": parameters(setup | {name: name for name in setup_files}),
        "Analytics": {
            "Analytic": {"@type": "simulation"} | parameters(simulation | {name: name for name in simulation_files})
        },
    }
    path = folder / "ore.xml"
    path.write_text(to_xml("ORE", master))
    return path


def _swap_engine(model: str, engine: str) -> str:
    product = {"@type": "Swap", "Model": model, "ModelParameters": "", "Engine": engine, "EngineParameters": ""}
    return to_xml("PricingEngines", {"Product": product})
