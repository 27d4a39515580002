"""The service's public topics, as an AsyncAPI document."""

from importlib.metadata import version
from typing import Any

from streams.kafka.topics import Topics
from streams.schema import descriptions
from streams.schema.json_schema import EVENTS, INPUTS, OUTPUTS, Definitions

_ABOUT = (
    "Real-time XVA. Bookings, quotes and what-ifs go in; valuation adjustments, exposures, sensitivities and "
    "allocations come out. Each record is one JSON object with a `type`. Dates are ISO 8601, and rates are decimals. "
    "An unknown field in an input is an error. Consumers must ignore fields that they do not know, and should read "
    "with `isolation.level=read_committed`."
)
_ANY_KEY = "Any. Kafka keeps order only within a partition, so "
_KEYS = {
    **dict.fromkeys(("market", "fixings"), _ANY_KEY + "send all market events under one key."),
    "trade": _ANY_KEY + "key a trade's events by its id.",
    **dict.fromkeys(("xva", "exposure", "sensitivities", "allocation", "explain", "hedges"), "The netting set's id."),
    "what_if_result": "The what-if's id.",
    "roll_up": '`by` and `key`, as JSON: ["desk","rates"].',
    "heartbeat": "The engine's partition.",
}
_NOT_PUBLISHED = ("verification",)


def asyncapi_document(topics: Topics) -> dict[str, Any]:
    homes = {name: topics.of_input(name) for name in INPUTS}
    homes |= {name: topics.of_output(name) for name in OUTPUTS if name not in _NOT_PUBLISHED}
    definitions = Definitions("#/components/schemas/")
    messages = {name: _message(name, definitions) for name in homes}
    channels, operations = {}, {}
    for topic in dict.fromkeys(homes.values()):
        channel, carried = topic.removeprefix(f"{topics.prefix}."), [name for name in homes if homes[name] == topic]
        channels[channel] = {
            "address": topic,
            "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in carried},
        }
        action = "receive" if topic in topics.inputs else "send"  # As the service sees it.
        operations[f"{action}-{channel}"] = {
            "action": action,
            "summary": f"The service {action}s {' and '.join(carried)} events.",
            "channel": {"$ref": f"#/channels/{channel}"},
            "messages": [{"$ref": f"#/channels/{channel}/messages/{name}"} for name in carried],
        }
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "xvastream",
            "version": version("xvastream"),
            "description": _ABOUT,
            "license": {"name": "Apache-2.0"},
        },
        "defaultContentType": "application/json",
        "servers": {
            "kafka": {"host": "{broker}", "protocol": "kafka", "variables": {"broker": {"default": "localhost:9092"}}}
        },
        "channels": channels,
        "operations": operations,
        "components": {"messages": messages, "schemas": definitions.found},
    }


def _message(name: str, definitions: Definitions) -> dict[str, Any]:
    message = {"name": name, "summary": descriptions.OBJECTS[EVENTS[name].__name__], "payload": definitions.event(name)}
    if name in _KEYS:
        return message | {"bindings": {"kafka": {"key": {"type": "string", "description": _KEYS[name]}}}}
    return message
