"""XML from nested dicts."""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

Tree = dict[str, Any]


def to_xml(root: str, tree: Tree) -> str:
    """A key is a child element, `@key` an attribute and `#text` the text. A list repeats its element."""
    return tostring(_fill(Element(root), tree), encoding="unicode")


def parameters(values: Mapping[str, object]) -> Tree:
    return {"Parameter": [{"@name": name, "#text": value} for name, value in values.items()]}


def _fill(element: Element, content: object) -> Element:
    for key, value in (content if isinstance(content, dict) else {"#text": content}).items():
        if key == "#text":
            element.text = str(value)
        elif key.startswith("@"):
            element.set(key[1:], str(value))
        else:
            for item in value if isinstance(value, list) else [value]:
                _fill(SubElement(element, key), item)
    return element
