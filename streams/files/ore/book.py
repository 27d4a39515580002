"""ORE's portfolio and netting files. A set's terms are in one and its counterparty in the other, in either order."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element

from handlers.events.inputs import NettingSet
from model_state.errors import InvalidError
from model_state.netting.terms import Csa
from streams.files.event_lines import Item, Notice, Refusal
from streams.files.markup.booking import Booking, book, checked, refusal
from streams.files.markup.matching import Matcher
from streams.files.markup.nodes import Node, tag_of
from streams.files.options import FileOptions
from streams.files.ore.netting import read_csa, set_id
from streams.files.ore.products import read_parts


class OreBook:
    """For all the files of one command. A portfolio alone defines no set, as that would replace a CSA with none."""

    def __init__(self, options: FileOptions) -> None:
        self._options = options
        self._counterparties: dict[str, str] = {}
        self._waiting: dict[str, tuple[Csa | None, str]] = {}  # Terms and their place, by netting set.

    def portfolio(self, root: Element, name: str) -> Iterator[Item]:
        items: list[Item] = []
        uses = Counter(each.get("id", "").strip() for each in root)
        for number, element in enumerate(root, start=1):
            trade, place = Node(element, templated=True), f"{name}:trade {number}"
            if trade.tag != "Trade" or not (trade_id := trade.attribute("id")):
                items.append(Refusal(f"{trade.tag:.60}: expected a Trade with an id", place, {"type": "trade"}))
            elif uses[trade_id] > 1:
                items.append(refusal("trade", trade_id, InvalidError(f"{uses[trade_id]} trades have this id"), place))
            else:
                items += book(trade_id, place, self._options, partial(self._booking, trade))
        yield from self._definitions()
        yield from items

    def netting(self, root: Element, name: str) -> Iterator[Item]:
        seen = set()
        for number, element in enumerate(root, start=1):
            node, place = Node(element, templated=True), f"{name}:netting set {number}"
            netting_set = f"number {number}"
            try:
                if tag_of(element) != "NettingSet":
                    node.refuse("expected a NettingSet")
                if (netting_set := set_id(node)) in seen:
                    self._waiting.pop(netting_set, None)
                    node.refuse("it is defined twice")
                seen.add(netting_set)
                if counterparty := node.get("Counterparty"):  # Older versions have it.
                    self._counterparties.setdefault(netting_set, counterparty)
                csa = read_csa(node, self._options.base_currency)
                node.finish()
                self._waiting[netting_set] = csa, place
            except InvalidError as error:
                yield refusal("netting_set", netting_set, error, place)
        yield from self._definitions()

    def close(self) -> Iterator[Item]:
        """The sets that no trade has named."""
        for netting_set, (_, place) in self._waiting.items():
            self._counterparties[netting_set] = netting_set
            yield Notice(f"netting set {netting_set}: no ORE trade names its counterparty, so its id is taken", place)
        yield from self._definitions()

    def _booking(self, trade: Node, matcher: Matcher) -> Booking:
        envelope = trade["Envelope"]
        netting_set, counterparty = set_id(envelope), envelope["CounterParty"].text
        if (other := self._counterparties.setdefault(netting_set, counterparty)) != counterparty:
            envelope.refuse(f"the counterparty of {netting_set} is {other}, not {counterparty}")
        fields = envelope.find("AdditionalFields")
        desk = fields and (fields.get("desk") or fields.get("Desk"))
        envelope.ignore("AdditionalFields", "PortfolioIds")
        parts = read_parts(trade, matcher)
        trade.finish()
        return Booking(netting_set, parts, desk or None)

    def _definitions(self) -> Iterator[Item]:
        for netting_set in [each for each in self._waiting if each in self._counterparties]:
            csa, place = self._waiting.pop(netting_set)
            try:
                yield checked(
                    NettingSet(id=netting_set, counterparty=self._counterparties[netting_set], csa=csa), place
                )
            except InvalidError as error:
                yield refusal("netting_set", netting_set, error, place)
