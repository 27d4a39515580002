"""Documents as text, through the readers."""

import json
from types import SimpleNamespace

from streams.files.event_lines import EventLine, Notice, Refusal
from streams.files.foreign import ForeignFiles
from streams.files.options import FileOptions


def tags(**children):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in children.items())


def edited(text, old, new, count=1):
    assert old in text
    return text.replace(old, new, count)


def convert(*texts, **options):
    files = ForeignFiles(FileOptions(**options))
    items = [item for text in texts for item in files.read(text, "file")] + list(files.close())
    events = [json.loads(item.raw) for item in items if isinstance(item, EventLine)]
    return SimpleNamespace(
        events=events,
        products={event["id"]: event["product"] for event in events if event["type"] == "trade"},
        refused=[item.reason for item in items if isinstance(item, Refusal)],
        warnings=[item.reason for item in items if isinstance(item, Notice)],
    )


def product(text, **options):
    found = convert(text, **options)
    assert (found.refused, found.warnings) == ([], [])
    (only,) = found.products.values()
    return only


def refusal(text, **options):
    """Nothing is booked, and the reason names the trade."""
    found = convert(text, **options)
    assert found.events == []
    (reason,) = found.refused
    assert reason.startswith("trade T1: ")
    return reason
