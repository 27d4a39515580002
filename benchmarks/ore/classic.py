"""ORE's classic engine: every trade priced again on every path and date, with no sensitivities."""

from benchmarks.ore.amc import read_cva, xva_inputs
from benchmarks.ore.case import Case
from benchmarks.ore.inputs import Inputs
from benchmarks.ore.timing import fastest_run

FEW_PATHS = (4, 20)


def classic_inputs(case: Case) -> Inputs:
    return xva_inputs(case, {}, {})


def classic_seconds(case: Case) -> float:
    """Extrapolated: a whole run takes minutes, and each path costs the same."""
    few, more = FEW_PATHS
    short, long = (fastest_run(classic_inputs(case.with_model(paths=paths)), read_cva, 1)[0] for paths in FEW_PATHS)
    return short + (long - short) * float(case.model["paths"] - few) / (more - few)
