"""The sections of the benchmark, by the names that the command takes, in the order in which they run."""

from benchmarks.findings import Section
from benchmarks.margin import run_margin
from benchmarks.options import run_options
from benchmarks.swaps import run_swaps
from benchmarks.what_ifs import run_what_ifs

SECTIONS: dict[str, Section] = {
    "swaps": run_swaps,
    "what-ifs": run_what_ifs,
    "margin": run_margin,
    "options": run_options,
}
