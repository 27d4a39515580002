"""An FpML document's trades, from the side of the party that the user names."""

from collections.abc import Callable, Iterator
from functools import partial
from xml.etree.ElementTree import Element

from model_state.errors import InvalidError
from streams.errors import CannotRunError
from streams.files.event_lines import Item, Refusal
from streams.files.fpml import equity, fx, rates
from streams.files.fpml.context import Context
from streams.files.fpml.dates import date_in
from streams.files.markup.booking import Booking, Parts, book
from streams.files.markup.matching import Matcher
from streams.files.markup.nodes import Node, tag_of
from streams.files.options import FileOptions

_READERS: dict[str, Callable[[Node, Context], Parts]] = {
    "swap": rates.swap,
    "swaption": rates.swaption,
    "capFloor": rates.cap_floor,
    "fxSingleLeg": fx.single_leg,
    "fxSwap": fx.swap,
    "fxOption": fx.option,
    "equityForward": equity.forward,
    "equityOption": equity.option,
    "equityOptionTransactionSupplement": equity.option,
}
# Other messages retract, dispute or change the trade that they carry.
_MESSAGES = "dataDocument", "requestConfirmation", "confirmationAgreed", "executionNotification", "executionAdvice"
_ENVELOPE = (
    *("header", "validation", "isCorrection", "correlationId", "parentCorrelationId", "sequenceNumber"),
    *("onBehalfOf", "originatingEvent", "party", "account", "trade"),
)
_ADMINISTRATION = (
    *("tradeHeader", "calculationAgent", "calculationAgentBusinessCenter", "determiningParty", "hedgingParty"),
    *("brokerPartyReference", "documentation", "governingLaw", "approvals"),
)


def read_document(root: Element, name: str, options: FileOptions) -> Iterator[Item]:
    document = _Document(root)
    if not options.party:
        raise CannotRunError(f"{name} is FpML: say which party we are with --party, one of {document.parties}")
    if not (trades := [each for each in root if tag_of(each) == "trade"]):
        found = ", ".join(tag_of(each) for each in root if tag_of(each) not in _ENVELOPE) or "nothing"
        reason = f"{tag_of(root)}: only new trades are supported, and it has {found:.200}"
        yield Refusal(reason, name, {"type": "trade"})
    us = [party for party, names in document.names.items() if options.party.casefold() in map(str.casefold, names)]
    for number, element in enumerate(trades, start=1):
        trade_id = _trade_id(element, us)
        read = partial(document.booking, Node(element), us, options.party, bool(trade_id))
        yield from book(trade_id or f"number {number}", f"{name}:trade {number}", options, read)


class _Document:
    def __init__(self, root: Element) -> None:
        self._root = root
        self._by_id = {each.attrib["id"]: each for each in root.iter() if "id" in each.attrib}
        self.names = {
            party.attribute("id"): [
                *(each.text for each in party.all("partyId") + party.all("partyName") if each.text),
                party.attribute("id"),
            ]
            for party in Node(root).all("party")
        }
        self.parties = "; ".join(" or ".join(map(repr, names)) for names in self.names.values())[:1000]

    def booking(self, trade: Node, us: list[str], party: str, identified: bool, matcher: Matcher) -> Booking:
        message = Node(self._root)
        if message.tag not in _MESSAGES:
            message.refuse(f"this message is not supported, only {', '.join(_MESSAGES)}")
        version = max(message["sequenceNumber"].whole, 2) if message.flag("isCorrection") else 1
        message.ignore(*_ENVELOPE)
        message.finish()
        if len(us) != 1:
            raise InvalidError(f"--party {party} is {'several' if us else 'none'} of its parties: {self.parties}")
        if not identified:
            trade.refuse("it has no tradeId")
        context = Context(us[0], self._by_id, date_in(trade["tradeHeader"]["tradeDate"]), matcher)
        trade.ignore(*_ADMINISTRATION)
        if not (product := next(filter(None, map(trade.find, _READERS)), None)):
            trade.finish()
            trade.refuse("it has no product")
        product.ignore(*rates.LABELS)
        parts = _READERS[product.tag](product, context)
        for fee in trade.all("otherPartyPayment"):  # One to a broker is outside the netting set.
            sides = {fee[f"{role}PartyReference"].attribute("href") for role in ("payer", "receiver")}
            if sides == {context.us, context.counterparty}:
                fee.refuse("a payment between the two parties is not supported here")
        trade.ignore("otherPartyPayment")
        trade.finish()
        if context.counterparty not in self.names:
            trade.refuse(f"no party has the id {context.counterparty!r:.60}")
        return Booking(self.names[context.counterparty][0], parts, version=version)


def _trade_id(trade: Element, us: list[str]) -> str:
    """The one that we gave it, or else the first."""
    found = [
        (not any(each.get("href") in us for each in identifier), text)
        for identifier in trade.iterfind("{*}tradeHeader/{*}partyTradeIdentifier")
        if (text := identifier.findtext(".//{*}tradeId", "").strip())
    ]
    return min(found, key=lambda each: each[0])[1] if found else ""
