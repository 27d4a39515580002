"""`xvastream schema`."""

import json

import click

from streams.cli import options
from streams.kafka.topics import DEFAULT_PREFIX, Topics


@click.command()
@click.argument("name", default="asyncapi")
@click.option(
    "--prefix", default=DEFAULT_PREFIX, show_default=True, callback=options.prefix, help="Of the topics' names."
)
def schema(name: str, prefix: str) -> None:
    """Print the AsyncAPI document, or a JSON Schema.

    NAME is asyncapi (the default); a type of event, such as trade or xva; or inputs or outputs, for any one of those.
    """
    from streams.schema.asyncapi import asyncapi_document
    from streams.schema.json_schema import EVENTS, INPUTS, OUTPUTS, schema_of, schema_of_any

    groups = {"inputs": INPUTS, "outputs": OUTPUTS}
    if name == "asyncapi":
        document = asyncapi_document(Topics(prefix))
    elif name in groups:
        document = schema_of_any(f"xvastream {name}", groups[name])
    elif name in EVENTS:
        document = schema_of(name)
    else:
        known = ", ".join(["asyncapi", *groups, *EVENTS])
        raise click.BadParameter(f"{name!r} has no schema; use one of {known}", param_hint="NAME")
    click.echo(json.dumps(document, indent=2))
