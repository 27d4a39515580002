"""What a product needs from the rest of its document: who is who, and what its references point to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from xml.etree.ElementTree import Element

from streams.files.markup.legs import Position
from streams.files.markup.matching import Matcher
from streams.files.markup.nodes import Node


@dataclass
class Context:
    """For one trade. Parties go by their `id` attributes."""

    us: str
    by_id: Mapping[str, Element]
    trade_date: date
    matcher: Matcher
    counterparty: str = field(default="", init=False)

    def follow(self, reference: Node) -> Node:
        if (target := self.by_id.get(reference.attribute("href"))) is None:
            reference.refuse(f"nothing has the id {reference.attribute('href')!r:.60}")
        return Node(target, reference.path)

    def we_pay(self, node: Node) -> bool:
        return self._we_are_first(node, "payer", "receiver")

    def position(self, node: Node) -> Position:
        return "long" if self._we_are_first(node, "buyer", "seller") else "short"

    def _we_are_first(self, node: Node, *roles: str) -> bool:
        node.ignore(*(f"{role}AccountReference" for role in roles))
        first, second = (node[f"{role}PartyReference"].attribute("href") for role in roles)
        if (first == self.us) == (second == self.us):
            node.refuse(f"it is between {first:.60} and {second:.60}, and we must be just one of them")
        other = second if first == self.us else first
        if self.counterparty not in ("", other):
            node.refuse(f"a third party, {other:.60}, is not supported")
        self.counterparty = other
        return first == self.us
