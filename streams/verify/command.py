"""`xvastream verify`."""

from collections.abc import Sequence

from handlers.checks.verification import Limits, verify
from handlers.settings.model_file import ModelSettings
from streams.errors import CannotRunError
from streams.files.options import FileOptions
from streams.files.reading import read_events
from streams.replay.command import choose_report
from streams.replay.driver import Replay
from streams.replay.request import Request
from streams.terminal.wording import printable, some_of
from streams.verify.verdict import Verdict

_REPORTED = frozenset({"verification", "calibration", "rejected"})


def verify_files(
    files: Sequence[str],
    options: FileOptions,
    settings: ModelSettings,
    netting_sets: Sequence[str],
    limits: Limits,
    *,
    bumps: bool,
) -> Verdict:
    """Verifies the `netting_sets`, or all of them if none is named."""
    report = choose_report(_REPORTED, every=False)
    replay = Replay(settings, report, Request(_REPORTED))
    verifications = []
    with report.running():
        replay.read(read_events(files, options), every=False)
        names = _chosen(replay.book.names(), netting_sets)
        if not names and not replay.outcome.rejected:
            raise CannotRunError("the files hold no netting set, so there is nothing to verify")
        replay.value(names)  # As `run` would, for the same warnings and pending trades.
        for done, name in enumerate(names):
            report.progress("Verified", done, len(names))
            verifications.append(verify(replay.book, name, limits, bumps=bumps))
            report.results(verifications[-1:])
        replay.report_calibration()
    report.finish(replay.outcome)
    verdict = Verdict(verifications, replay.outcome, limits, bumps)
    verdict.announce()
    return verdict


def _chosen(known: list[str], asked: Sequence[str]) -> list[str]:
    for name in asked:
        if name not in known:
            raise CannotRunError(
                f"--netting-set: {name!r} is not in the files, which hold {printable(some_of(known)) or 'none'}"
            )
    return sorted(set(asked)) or known
