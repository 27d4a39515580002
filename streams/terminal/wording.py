"""Numbers and users' text, as a person reads them."""

from collections import defaultdict
from collections.abc import Mapping

_IDS_NAMED = 3


def printable(text: str) -> str:
    """Text from an event with its control characters spelt out, so that it cannot drive the terminal."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def amount(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}"


def short_amount(value: float) -> str:
    """Three significant figures, for a narrow terminal: 1.23M."""
    for size, suffix in (1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"):
        if abs(scaled := value / size) >= 0.9995:
            return f"{scaled:,.{2 if abs(scaled) < 9.995 else 1 if abs(scaled) < 99.95 else 0}f}{suffix}"
    return amount(value)


def stated_share(share: float) -> str:
    """A limit, with the digits that the user gave it."""
    return f"{100 * share:g} %"


def age(seconds: float) -> str:
    for size, unit in (86_400, "d"), (3_600, "h"), (60, "min"):
        if seconds >= 2 * size:
            return f"{seconds // size:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


def pending_by_reason(pending: Mapping[str, str]) -> list[tuple[str, str]]:
    """(which trades, why). A missing curve can hold up thousands of trades, and is one thing to fix."""
    waiting: dict[str, list[str]] = defaultdict(list)
    for trade, reason in pending.items():
        waiting[reason].append(trade)
    return [(some_of(trades), reason) for reason, trades in waiting.items()]


def some_of(ids: list[str]) -> str:
    rest = len(ids) - _IDS_NAMED
    return ", ".join(ids[:_IDS_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")
