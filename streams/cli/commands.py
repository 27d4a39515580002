"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import click

from streams.cli.broker_commands import demo, send, serve, watch
from streams.cli.file_commands import convert, run, verify
from streams.cli.schema_command import schema
from streams.shocks.cli import shocks


@click.group(
    commands=[run, verify, convert, serve, send, watch, demo, shocks, schema],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="xvastream")
def xvastream() -> None:
    """Real-time XVA on Kafka. Start with `xvastream demo`."""
