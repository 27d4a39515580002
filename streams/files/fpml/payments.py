"""Single payments: premiums and fees."""

from model_state.products.option_terms import Premium
from model_state.products.swap import Fee
from streams.files.fpml.context import Context
from streams.files.fpml.dates import adjusted
from streams.files.markup.legs import Payment, Position
from streams.files.markup.nodes import Node


def money(node: Node) -> tuple[str, float]:
    if node["amount"].number < 0:
        node["amount"].refuse("it must not be negative")
    return node["currency"].text, node["amount"].number


def read_payment(node: Node, context: Context) -> Payment:
    # Labels, where to pay, and other ways of stating the same amount.
    node.ignore("paymentType", "settlementInformation", "discountFactor", "presentValueAmount")
    node.ignore("quote", "pricePerOption", "percentageOfNotional")
    node.only("premiumType", "PrePaid", "Fixed")
    node.never("swapPremium", "a premium paid as a swap")
    currency, amount = money(node["paymentAmount"])
    return currency, Fee(
        amount=-amount if context.we_pay(node) else amount, date=adjusted(node["paymentDate"], context)
    )


def read_premium(node: Node | None, position: Position, context: Context) -> Premium | None:
    if node is None:
        return None
    currency, fee = read_payment(node, context)
    if not fee.amount:
        return None
    if (fee.amount < 0) != (position == "long"):
        node.refuse("a premium that the seller pays is not supported")
    return Premium(amount=abs(fee.amount), date=fee.date, currency=currency)
