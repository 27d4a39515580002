"""The sections of the benchmark, by the names that the command takes, in the order in which they run."""

from benchmarks.accuracy import run_accuracy
from benchmarks.bank import run_bank
from benchmarks.findings import Section
from benchmarks.kernels import run_kernels
from benchmarks.margin import run_margin
from benchmarks.options import run_options
from benchmarks.recovery import run_recovery
from benchmarks.service import run_service
from benchmarks.swaps import run_swaps
from benchmarks.ticks import run_ticks
from benchmarks.what_ifs import run_what_ifs

SECTIONS: dict[str, Section] = {
    "swaps": run_swaps,
    "accuracy": run_accuracy,
    "kernels": run_kernels,
    "bank": run_bank,
    "service": run_service,
    "recovery": run_recovery,
    "ticks": run_ticks,
    "what-ifs": run_what_ifs,
    "margin": run_margin,
    "options": run_options,
}
