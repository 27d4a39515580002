"""JSON Schemas from the event types.

They are in draft 7, which AsyncAPI embeds and schema registries read. msgspec's own generator writes a later draft,
with Python's regular expressions, and would close a product inside an output.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias, get_args

import msgspec
from msgspec import inspect

from handlers.events.inputs import Input
from handlers.events.outputs import Output
from streams.schema import descriptions, rules

Schema: TypeAlias = dict[str, Any]

DRAFT = "http://json-schema.org/draft-07/schema#"
INPUTS: dict[str, type] = {each.__struct_config__.tag: each for each in get_args(Input)}
OUTPUTS: dict[str, type] = {each.__struct_config__.tag: each for each in get_args(Output)}
EVENTS = INPUTS | OUTPUTS

_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
_PLAIN: dict[type, Schema] = {
    inspect.AnyType: {},
    inspect.NoneType: {"type": "null"},
    inspect.BoolType: {"type": "boolean"},
    inspect.BytesType: {"type": "string", "contentEncoding": "base64"},
    # Many validators take a format as a mere remark.
    inspect.DateType: {"type": "string", "format": "date", "pattern": "^[0-9]{4}-[0-9]{2}-[0-9]{2}$"},
    inspect.DateTimeType: {"type": "string", "format": "date-time"},
}


def schema_of(event_type: str) -> Schema:
    """A document that stands alone."""
    definitions = Definitions("#/definitions/")
    definitions.event(event_type)
    own = definitions.found.pop(EVENTS[event_type].__name__)
    return {"$schema": DRAFT, **own} | ({"definitions": definitions.found} if definitions.found else {})


def schema_of_any(title: str, event_types: Iterable[str]) -> Schema:
    definitions = Definitions("#/definitions/")
    choices = [definitions.event(each) for each in event_types]
    return {"$schema": DRAFT, "title": title, "oneOf": choices, "definitions": definitions.found}


class Definitions:
    """Collects a schema for each object, by name. References to them start with `home`."""

    def __init__(self, home: str) -> None:
        self._home = home
        self.found: dict[str, Schema] = {}

    def event(self, event_type: str) -> Schema:
        """A reference to it."""
        return self._schema(inspect.type_info(EVENTS[event_type]), output=event_type in OUTPUTS)

    def _schema(self, node: inspect.Type, *, output: bool) -> Schema:
        match node:
            case inspect.StructType():
                if (name := node.cls.__name__) not in self.found:
                    self.found[name] = self._object(node, output=output)
                return {"$ref": self._home + name}
            case inspect.UnionType():
                return self._union(node, output=output)
            case inspect.IntType() | inspect.FloatType():
                kind = "integer" if isinstance(node, inspect.IntType) else "number"
                return _given(type=kind, **{word: getattr(node, bound) for bound, word in _BOUNDS.items()})
            case inspect.StrType():
                pattern = node.pattern and node.pattern.replace(r"\Z", "$")  # As JavaScript spells it.
                return _given(type="string", minLength=node.min_length, maxLength=node.max_length, pattern=pattern)
            case inspect.LiteralType():
                return {"type": "string", "enum": list(node.values)}
            case inspect.ListType():
                items = self._schema(node.item_type, output=output)
                return _given(type="array", items=items, minItems=node.min_length, maxItems=node.max_length)
            case inspect.DictType():
                keys, values = (self._schema(each, output=output) for each in (node.key_type, node.value_type))
                names = None if keys == {"type": "string"} else keys
                return _given(
                    type="object", propertyNames=names, additionalProperties=values, maxProperties=node.max_length
                )
        return dict(_PLAIN[type(node)])

    def _union(self, node: inspect.UnionType, *, output: bool) -> Schema:
        tags = {each.tag_field for each in node.types if isinstance(each, inspect.StructType) and each.tag_field}
        if output and tags:  # A product: a later release may publish fields and kinds that this one would refuse.
            kind = ["object", "null"] if node.includes_none else "object"
            return {"type": kind, "required": sorted(tags), "properties": {tag: {"type": "string"} for tag in tags}}
        return {"oneOf": [self._schema(each, output=output) for each in node.types]}

    def _object(self, node: inspect.StructType, *, output: bool) -> Schema:
        name = node.cls.__name__
        tag = {node.tag_field: {"type": "string", "const": node.tag}} if node.tag_field else {}
        return _given(
            title=name,
            description=descriptions.OBJECTS.get(name),
            type="object",
            properties=tag | {each.encode_name: self._field(name, each, output=output) for each in node.fields},
            required=[*tag, *(each.encode_name for each in node.fields if each.required)] or None,
            additionalProperties=not node.forbid_unknown_fields,
        ) | rules.OF_OBJECTS.get(name, {})

    def _field(self, owner: str, field: inspect.Field, *, output: bool) -> Schema:
        schema = self._schema(field.type, output=output)
        if "$ref" in schema:  # Draft 7 ignores whatever stands beside a reference.
            schema = {"allOf": [schema]}
        default = None if output or field.default is msgspec.NODEFAULT else field.default
        notes = _given(description=descriptions.of_field(owner, field.name), default=default)
        return notes | schema | rules.OF_FIELDS.get((owner, field.name), {})


def _given(**keywords: Any) -> Schema:
    return {word: value for word, value in keywords.items() if value is not None}
