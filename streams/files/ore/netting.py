"""The collateral terms of one of ORE's netting sets."""

from model_state.netting.terms import Csa
from streams.files.markup.nodes import Node
from streams.files.ore.values import days_in

_WHO_POSTS = {"Bilateral": (True, True), "CallOnly": (True, False), "PostOnly": (False, True)}  # They; we.


def set_id(node: Node) -> str:
    """From a netting set's definition, or a trade's envelope."""
    return (node.find("NettingSetDetails") or node)["NettingSetId"].text


def read_csa(definition: Node, base_currency: str) -> Csa | None:
    if not definition.flag("ActiveCSAFlag", default=bool(definition.find("CSADetails"))):
        definition.ignore("CSADetails")
        return None
    node = definition["CSADetails"]
    node.ignore("Index", "EligibleCollaterals")  # Our collateral is cash in the base currency, and earns nothing.
    node.never("ApplyInitialMargin", "ORE's dynamic initial margin")
    node.ignore("InitialMarginType", "CalculateIMAmount", "CalculateVMAmount", "NonExemptIMRegulations")
    for side in ("Receive", "Pay"):
        if _amount(node, tag := f"CollateralCompoundingSpread{side}"):
            node[tag].refuse("a spread on collateral is not supported")
    if frequencies := node.find("MarginingFrequency"):
        frequencies.only("CallFrequency", "1D")
        frequencies.only("PostFrequency", "1D")
    held = 0.0
    if independent := node.find("IndependentAmount"):
        independent.only("IndependentAmountType", "FIXED")
        held = _amount(independent, "IndependentAmountHeld")
    thresholds = [_amount(node, f"Threshold{side}") for side in ("Receive", "Pay")]
    transfers = [_amount(node, f"MinimumTransferAmount{side}") for side in ("Receive", "Pay")]
    if node.get("CSACurrency", base_currency) != base_currency and any([held, *thresholds, *transfers]):
        node["CSACurrency"].refuse(f"amounts must be in the base currency, {base_currency}")
    posts = found.one_of(_WHO_POSTS) if (found := node.find("Bilateral")) else (True, True)
    # Ours has one minimum transfer, which it adds to both thresholds. So the larger one's excess goes on its own.
    mta = min(transfers)
    receive, pay = (
        threshold + transfer - mta if posted else None
        for threshold, transfer, posted in zip(thresholds, transfers, posts, strict=True)
    )
    mpor_days = days_in(node["MarginPeriodOfRisk"])
    return Csa(threshold_receive=receive, threshold_pay=pay, mta=mta, independent_amount=held, mpor_days=mpor_days)


def _amount(node: Node, tag: str) -> float:
    return found.number if (found := node.find(tag)) else 0.0
