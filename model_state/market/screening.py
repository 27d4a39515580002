"""Which of an event's quotes may enter the market. A curve takes all its new quotes, or keeps its last good state."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from math import nan

from model_state.conventions.dates import date_of
from model_state.errors import InvalidError, MissingError
from model_state.market.capacity import curve_excess, enlarging, market_excess
from model_state.market.claims import Fixings
from model_state.market.market import Market
from model_state.market.parameters import Parameters
from model_state.market.quotes import FAMILIES, Group, Quote, Quotes, Slot, agree, believable, believable_range, locate

_BUILDERS: dict[str, Callable[[Market, str], Parameters]] = {
    "rates": Market.projection,
    "xccy": Market.discount,
    "swaption": Market.rates_volatility,
    "fxvol": Market.fx_volatility,
    "eqvol": Market.equity_volatility,
    "credit": Market.credit,
}
_MOST_FAULTS = 10  # In one reason, which must leave room to say what became of the curve.
_LEAVES = ("equity", "eqvol", "credit")  # Nothing is built on these, and there may be thousands.


def apply_quotes(market: Market, values: Mapping[str, object], before: Market) -> tuple[Market, list[str]]:
    """The market with every acceptable quote, and the reason for each refusal.

    `before` is the last market that was screened: `market` itself, or the one it has just rolled from.
    """
    reasons: list[str] = []
    if (changes := _plain_tick(market, values)) is None:
        changes, reasons = _sorted_into_groups(market, values)
        reasons += _drop_excess(market, changes)
    proposed = market.with_quotes(changes)
    proposed.prepare_credit(group.subject for group in changes if group.family == "credit")
    if not _fault(before, proposed, changes):
        return proposed, reasons

    def build_order(group: Group) -> tuple[int, bool, str]:
        is_term_index = group.family == "rates" and not market.settings.index_table.index(group.subject).overnight
        return FAMILIES.index(group.family), is_term_index, group.subject

    # First drop the groups that fail on their own account. The rest usually stand together, even if not one by one.
    ordered = sorted(changes, key=build_order)
    leaves = {group: changes.pop(group) for group in ordered if group.family in _LEAVES}
    proposed = market.with_quotes(changes)
    for group in filter(changes.__contains__, ordered):
        if fault := _own_fault(proposed, group):
            reasons.append(_refusal(fault, group, changes.pop(group)))
            proposed = market.with_quotes(changes)
    proposed, refusals = _with_leaves(proposed, leaves)
    if not _fault(before, proposed, changes):
        return proposed, reasons + refusals
    for group in filter(changes.__contains__, ordered):
        proposed = market.with_quotes({group: changes[group]})
        if fault := _fault(market, proposed, {group: changes[group]}):
            reasons.append(_refusal(fault, group, changes[group]))
        else:
            market = proposed
    market, refusals = _with_leaves(market, leaves)
    return market, reasons + refusals


def _with_leaves(market: Market, leaves: Mapping[Group, Quotes]) -> tuple[Market, list[str]]:
    """All at once, since none can break another."""
    proposed = market.with_quotes(leaves)
    proposed.prepare_credit(group.subject for group in leaves if group.family == "credit")
    faults = {group: fault for group in leaves if (fault := _own_fault(proposed, group))}
    if faults:
        proposed = market.with_quotes({group: quotes for group, quotes in leaves.items() if group not in faults})
    return proposed, [_refusal(fault, group, leaves[group]) for group, fault in faults.items()]


def _drop_excess(market: Market, changes: dict[Group, Quotes]) -> list[str]:
    """Takes out the groups that would grow past a limit, before anything is built. Ticks on the others go on."""
    reasons = []
    for group in (growing := enlarging(market.quotes, changes)):
        if excess := curve_excess(group, market.quotes.get(group, {}), changes[group]):
            reasons.append(_refusal(excess, group, changes.pop(group)))
    if growing and (excess := market_excess(market.quotes, changes)):
        reasons.append(f"{excess}; no curve that this event adds a quote to was changed. Withdraw some quotes first")
        for group in growing:
            changes.pop(group, None)
    return reasons


def apply_fixings(market: Market, fixings: Fixings) -> Market:
    """Today's fixing is part of a curve. Raises `InvalidError` if it breaks one."""
    proposed = market.with_fixings(fixings)
    if fault := _fault(market, proposed, {}):
        raise InvalidError(f"rates.{date_of(market.today)}: it would break a curve, {fault}")
    return proposed


def passed_over_quotes(market: Market, before: Market | None) -> list[str]:
    """The rates quotes that a roll or a new tenor has left out of their curve; see `rate_curves.distinct`."""
    found: list[str] = []
    if before and market.has_layout_of(before):
        return found
    for group, quotes in market.quotes.items():
        as_before = before and before.today == market.today and quotes.keys() == before.quotes.get(group, {}).keys()
        if group.family in ("rates", "xccy") and not as_before and _stands(market, group):
            curves = [_BUILDERS[group.family](market, subject) for subject in _subjects(group)]
            used = {name for curve in curves for names in curve.jacobian for name in names}
            found += [quote.name for quote in quotes.values() if quote.name not in used]
    return found


def _plain_tick(market: Market, values: Mapping[str, object]) -> dict[Group, Quotes] | None:
    """The groups, if all the values are believable ones for quotes that the market holds, as nearly all ticks' are."""
    held = market.per_layout(
        "places",
        lambda: {
            quote.name: (group, slot, *believable_range(slot))
            for group, quotes in market.quotes.items()
            for slot, quote in quotes.items()
        },
    )
    groups: defaultdict[Group, dict[Slot, Quote]] = defaultdict(dict)
    for name, value in values.items():
        if name not in held or type(value) is not float:
            return None
        group, slot, lowest, highest = held[name]
        if not lowest <= value <= highest:
            return None
        groups[group][slot] = Quote(name, value)
    return dict(groups)


def _sorted_into_groups(market: Market, values: Mapping[str, object]) -> tuple[dict[Group, Quotes], list[str]]:
    """The groups whose quotes are all well formed and believable, and what is wrong with the rest."""
    groups: dict[Group, dict[Slot, Quote]] = {}
    faults: dict[Group, list[str]] = {}
    reasons, indices = [], market.settings.index_table
    for name, value in values.items():
        try:
            group, slot = locate(name, indices)
        except InvalidError as error:
            reasons.append(str(error))
            continue
        quotes = groups.setdefault(group, {})
        earlier = quotes.get(slot)
        try:
            quotes[slot] = quote = believable(name, slot, value)
            if earlier and group not in faults and not agree(slot, earlier, quote):
                raise InvalidError(
                    f"{quote.name}: {quote.value:g} contradicts {earlier.value:g} for {earlier.name}, "
                    "which is the same instrument"
                )
        except InvalidError as error:
            quotes[slot] = Quote(name, nan)
            faults.setdefault(group, []).append(str(error))
    reasons += [_refusal("; ".join(found[:_MOST_FAULTS]), group, groups[group]) for group, found in faults.items()]
    return {group: quotes for group, quotes in groups.items() if group not in faults}, reasons


def _fault(before: Market, proposed: Market, changes: Mapping[Group, Quotes]) -> str | None:
    """What the changes break: their own curves, or one that was built on them.

    Credit curves are many and barely feel the discount curve, so a rates tick leaves them to be built when needed.
    """
    curves = proposed.per_layout(
        "screened", lambda: [group for group in proposed.quotes if group.family in _BUILDERS.keys() - {"credit"}]
    )
    for group in curves + [group for group in changes if group.family == "credit"]:
        fault = _own_fault(proposed, group)
        if fault and (group in changes or _stands(before, group)):
            return fault
    return None


def _own_fault(market: Market, group: Group) -> str | None:
    for error in _errors(market, group):
        if isinstance(error, InvalidError):
            return str(error)
    return None


def _stands(market: Market, group: Group) -> bool:
    return group in market.quotes and not any(_errors(market, group))


def _subjects(group: Group) -> tuple[str, ...]:
    return (group.subject[:3], group.subject[3:]) if group.family in ("xccy", "fxvol") else (group.subject,)


def _errors(market: Market, group: Group) -> Iterator[Exception]:
    if group.family in _BUILDERS:
        for subject in _subjects(group):
            try:
                _BUILDERS[group.family](market, subject)
            except (InvalidError, MissingError) as error:
                yield error


def _refusal(fault: str, group: Group, quotes: Quotes) -> str:
    names = [quote.name for quote in quotes.values()]
    if len(names) > 1:
        return f"{fault}; none of this event's {len(names)} {group.family} quotes for {group.subject} was applied"
    return fault if fault.startswith(names[0]) else f"{names[0]}: it would break another quote, {fault}"
