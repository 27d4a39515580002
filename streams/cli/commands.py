"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from streams.cli import options
from streams.cli.exits import INCOMPLETE, SUCCESS
from streams.shocks.cli import shocks

if TYPE_CHECKING:
    from streams.service.settings import Role

DEFAULT_ALLOCATION_INTERVAL = 5.0


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="xvastream")
def xvastream() -> None:
    """Real-time XVA on Kafka. Start with `xvastream demo`."""


@xvastream.command()
@options.files
@options.model
@click.option("--every", is_flag=True, help="Calculate and report after each event, not only at the end.")
@options.only
@click.option(
    "--by",
    metavar="NAME",
    multiple=True,
    callback=options.dimensions,
    help="Also sum the book by desk, counterparty, bank or a tag's name; repeatable.",
)
@click.option("--explain", is_flag=True, help="Also report what has changed each set's measures since the day's start.")
@click.option("--hedges", is_flag=True, help="Also report the notionals that would flatten each set's sensitivities.")
def run(
    files: tuple[str, ...],
    model: Path | None,
    every: bool,
    only: frozenset[str],
    by: tuple[str, ...],
    explain: bool,
    hedges: bool,
) -> int:
    """Value files of events, with no broker.

    Each FILE holds one JSON event a line; - is standard input. Results are tables on a terminal, and JSON lines
    otherwise. Exits 0 when all was valued, 1 when something was rejected or is pending, and 2 when it could not run.
    """
    from streams.files.model import read_model
    from streams.replay.command import run_files
    from streams.replay.request import Request

    extras = {name for name, asked in [("roll_up", bool(by)), ("explain", explain), ("hedges", hedges)] if asked}
    outcome = run_files(files, read_model(model).settings, Request(only | extras, by), every=every)
    return SUCCESS if outcome.all_valued else INCOMPLETE


@xvastream.command()
@options.files
@options.model
@click.option("--netting-set", "netting_sets", metavar="NAME", multiple=True, help="Verify only this set; repeatable.")
@click.option("--no-bumps", is_flag=True, help="Do not check the sensitivities, which is the slow part.")
@options.limit("--npv-limit", 0.003, of="today's value")
@options.limit("--adjustment-limit", 0.005, of="CVA, DVA and FCA")
@options.limit("--sensitivity-limit", 0.02, of="a sensitivity")
def verify(
    files: tuple[str, ...],
    model: Path | None,
    netting_sets: tuple[str, ...],
    no_bumps: bool,
    npv_limit: float,
    adjustment_limit: float,
    sensitivity_limit: float,
) -> int:
    """Check the numbers for your own book, by slower means.

    It reads files of events as `run` does. For each netting set it compares the regression with full revaluation on
    the same paths, and analytic sensitivities with bumped ones. Exits 0 when all passed, 1 when an error is over its
    limit or something was rejected or is pending, and 2 when it could not run.
    """
    from handlers.verification import Limits
    from streams.files.model import read_model
    from streams.verify.command import verify_files

    limits = Limits(adjustment=adjustment_limit, sensitivity=sensitivity_limit, npv=npv_limit)
    verdict = verify_files(files, read_model(model).settings, netting_sets, limits, bumps=not no_bumps)
    return SUCCESS if verdict.passed else INCOMPLETE


@xvastream.command()
@options.broker
@options.model
@click.option("--role", type=click.Choice(["gateway", "engine"]), help="Run only this half of the service.")
@options.prefix
@click.option(
    "--allocation-interval",
    metavar="SECONDS",
    default=DEFAULT_ALLOCATION_INTERVAL,
    show_default=True,
    callback=options.seconds,
    help="The time between allocations while events keep coming; 0 allocates with every result.",
)
def serve(broker: str, model: Path | None, role: "Role | None", prefix: str, allocation_interval: float) -> None:
    """Run the service on a Kafka cluster.

    It creates the topics that are missing, and stops cleanly on SIGINT or SIGTERM.
    """
    from streams.files.model import read_model
    from streams.service.roles import run_role
    from streams.service.serve import serve_both_roles
    from streams.service.settings import ServiceSettings

    file = read_model(model)
    settings = ServiceSettings(
        broker=broker,
        prefix=prefix,
        model_text=file.text,
        model_folder=str(file.folder),
        allocation_interval=allocation_interval,
    )
    if role is None:
        serve_both_roles(settings)
    else:
        run_role(role, settings)


@xvastream.command()
@options.files
@options.broker
@options.prefix
def send(files: tuple[str, ...], broker: str, prefix: str) -> None:
    """Publish files of events to the input topics.

    Each FILE holds one JSON event a line; - is standard input. Lines are sent as they are, and the service rejects
    the bad ones. Exits 0 once the broker has them all.
    """
    from streams.files.event_lines import read_event_lines
    from streams.kafka.cluster import Cluster
    from streams.kafka.sending import EventSender
    from streams.kafka.topics import Topics
    from streams.terminal.wording import counted

    sender = EventSender(Cluster.connect(broker), Topics(prefix))
    try:
        for line in read_event_lines(files):
            sender.send(line.raw, line.place)
    finally:
        sender.flush()
    click.echo(f"Sent {counted(sender.delivered, 'event')} to {broker}.", err=True)


@xvastream.command()
@options.broker
@options.prefix
def watch(broker: str, prefix: str) -> None:
    """Show a running service's results, live.

    A table on a terminal; otherwise each xva, rejected and warning event as a JSON line. Ctrl-C ends it.
    """
    from streams.kafka.cluster import Cluster
    from streams.kafka.topics import Topics
    from streams.watch.command import watch_service

    watch_service(Cluster.connect(broker), Topics(prefix))


@xvastream.command()
@click.option(
    "--seconds", type=float, metavar="N", callback=options.seconds, help="Stop N seconds after the first result."
)
def demo(seconds: float | None) -> None:
    """Run everything on a generated book, with nothing to set up.

    An embedded broker, the service, live ticks and bookings, and the live table. Ctrl-C ends it.
    """
    from streams.demo.command import run_demo

    run_demo(seconds, DEFAULT_ALLOCATION_INTERVAL)


xvastream.add_command(shocks)
