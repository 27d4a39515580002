"""The folder of files that describes one run of ORE."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from benchmarks.ore.case import Case
from benchmarks.ore.market import market_files
from benchmarks.ore.markup import Tree, parameters, to_xml
from benchmarks.ore.portfolio import portfolio_file

LOG = "log.txt"
_LOG_ERRORS_ONLY = 0b111  # alert, critical and error

Settings = Mapping[str, object]


@dataclass(frozen=True)
class Inputs:
    """A case, and what one of ORE's engines needs beside its market and trades."""

    case: Case
    files: Mapping[str, str]  # each named after the parameter that points to it; `pricingEnginesFile` is required
    analytics: Mapping[str, Settings]
    observation_model: str


def write_inputs(inputs: Inputs, folder: Path) -> Path:
    """Returns the master file. ORE writes its log and reports to the same folder."""
    case_files = market_files(inputs.case) | {"portfolioFile": portfolio_file(inputs.case)}
    for name, content in {**case_files, **inputs.files}.items():
        (folder / name).write_text(content)

    setup = {
        "asofDate": inputs.case.as_of,
        "baseCurrency": "EUR",
        "inputPath": folder,
        "outputPath": folder,
        "logFile": LOG,
        "logMask": _LOG_ERRORS_ONLY,
        "nThreads": 1,
        "observationModel": inputs.observation_model,
    }
    analytics = [
        {"@type": name} | parameters({"active": True, "baseCurrency": "EUR", **settings})
        for name, settings in inputs.analytics.items()
    ]
    master = {
        "Setup": parameters(setup | {name: name for name in (*case_files, "pricingEnginesFile")}),
        "Analytics": {"Analytic": analytics},
    }
    path = folder / "ore.xml"
    path.write_text(to_xml("ORE", master))
    return path


def pricing_engine(product: str, model: str, engine: str, settings: Settings | None = None) -> Tree:
    chosen = {"@type": product, "Model": model, "Engine": engine}
    return chosen | {"ModelParameters": "", "EngineParameters": parameters(settings or {})}


def engines_file(*engines: Tree) -> str:
    return to_xml("PricingEngines", {"Product": list(engines)})
