"""XML that remembers what was read, so that an element which nobody understood refuses its trade."""

from collections.abc import Mapping
from math import isfinite
from typing import NoReturn, TypeVar
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from model_state.errors import InvalidError
from streams.errors import CannotRunError

Meaning = TypeVar("Meaning")

_TRUTHS = dict.fromkeys(["true", "yes", "y", "1"], True) | dict.fromkeys(["false", "no", "n", "0"], False)


def parse(text: str, name: str) -> Element:
    """Neither format needs a DTD, which is where entity bombs and references to other files live."""
    try:
        root: Element = fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException as error:
        raise CannotRunError(f"{name} has a DOCTYPE, which is not safe to read; remove it") from error
    except ParseError as error:
        raise CannotRunError(f"{name} is not well-formed XML: {error}") from error
    return root


def finite(text: str) -> float | None:
    try:
        return value if isfinite(value := float(text)) else None
    except ValueError:
        return None


def tag_of(element: Element) -> str:
    return element.tag.rpartition("}")[2]


class Node:
    """One element. Asking for a child marks it as understood, and `finish` refuses whatever is left.

    `templated` is ORE's style, in which a blank element means nothing and an attribute can be a term of the trade.
    """

    def __init__(self, element: Element, path: str = "", *, templated: bool = False) -> None:
        self.element, self.path, self.tag = element, path, tag_of(element)
        self._templated = templated
        self._read: dict[Element, Node | None] = {}  # None: of no consequence, with all that is inside it.
        self._attributes = {"id"}

    def all(self, tag: str) -> list["Node"]:
        found = self._present(tag)
        return [self._open(each, f"{tag}[{n}]" if len(found) > 1 else tag) for n, each in enumerate(found, start=1)]

    def find(self, tag: str) -> "Node | None":
        found = self._present(tag)
        if len(found) > 1:
            self.refuse(f"{len(found)} {tag} elements are not supported, only one")
        return self._open(found[0], tag) if found else None

    def __getitem__(self, tag: str) -> "Node":
        if not (node := self.find(tag)):
            others = ", ".join(dict.fromkeys(self._unread()))
            self.refuse(f"{tag} is required" + (f", and is not among {others:.200}" if others else ""))
        return node

    def listed(self, group: str, tag: str) -> list["Node"]:
        return found.all(tag) if (found := self.find(group)) else []

    def ignore(self, *tags: str) -> None:
        """For elements that cannot change the trade's value."""
        self._read.update({each: None for each in self.element if tag_of(each) in tags})

    def attribute(self, name: str) -> str:
        self._attributes.add(name)
        return self.element.get(name, "").strip()

    @property
    def text(self) -> str:
        return (self.element.text or "").strip()

    def get(self, tag: str, default: str = "") -> str:
        return node.text if (node := self.find(tag)) else default

    @property
    def number(self) -> float:
        if (value := finite(self.text)) is None:
            self.refuse(f"{self.text!r:.40} is not a number")
        return value

    @property
    def whole(self) -> int:
        if not self.number.is_integer() or abs(self.number) > 9999:
            self.refuse(f"{self.text!r:.40} is not a whole number of at most four digits")
        return int(self.number)

    def one_of(self, meanings: Mapping[str, Meaning]) -> Meaning:
        spelling = next((each for each in meanings if each.casefold() == self.text.casefold()), None)
        if spelling is None:
            self.refuse(f"{self.text!r:.60} is not supported, only {', '.join(meanings):.300}")
        return meanings[spelling]

    def flag(self, tag: str, default: bool = False) -> bool:
        return node.one_of(_TRUTHS) if (node := self.find(tag)) else default

    def only(self, tag: str, *harmless: str) -> None:
        """The element may be absent, or have one of these values."""
        if node := self.find(tag):
            node.one_of(dict.fromkeys(harmless))

    def never(self, tag: str, feature: str) -> None:
        if self.flag(tag):
            self[tag].refuse(f"{feature} is not supported")

    def refuse(self, reason: str) -> NoReturn:
        raise InvalidError(f"{self.path or self.tag}: {reason}")

    def finish(self) -> None:
        unread = self._unread()
        if self._templated:
            unread += [f"the attribute {name}" for name in self.element.attrib if name not in self._attributes]
        if unread:
            names = list(dict.fromkeys(unread))
            self.refuse(f"{', '.join(names):.300} {'is' if len(names) == 1 else 'are'} not supported")
        for child in self._read.values():
            if child:
                child.finish()

    def _present(self, tag: str) -> list[Element]:
        return [each for each in self.element if tag_of(each) == tag and not self._blank(each)]

    def _unread(self) -> list[str]:
        return [tag_of(each) for each in self.element if each not in self._read and not self._blank(each)]

    def _blank(self, element: Element) -> bool:
        return self._templated and not any(map(str.strip, element.itertext()))

    def _open(self, element: Element, label: str) -> "Node":
        path = f"{self.path}/{label}" if self.path else label
        self._read[element] = node = self._read.get(element) or Node(element, path, templated=self._templated)
        return node
