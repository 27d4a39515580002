"""The most that one input may ask for, and the most that the market holds. docs/limits.md has them as a table."""

from model_state.errors import InvalidError

EVENT_BYTES = 900_000  # With its key and headers, it fits in Kafka's default largest record.
NESTING = 32
NAME_CHARACTERS = 256
TAGS = 32
QUOTE_NAME_CHARACTERS = 300  # A name, with its kind and tenor.

NOTIONAL_STEPS = 1200  # Monthly, for the longest trade.
EXERCISE_DATES = 240  # Quarterly, for 60 years.
AMERICAN_YEARS = 20

EVENT_QUOTES = 25_000
EVENT_FIXINGS = 25_000
WHAT_IF_TRADES = 1000
WHAT_IF_OPTIONS = 20
WHAT_IF_AMERICANS = 2
WHAT_IF_OPTION_YEARS = 400
WHAT_IF_YEARS = 15_000
WHAT_IF_REMOVALS = 25_000
WHAT_IF_SETS = 1000

CURVE_QUOTES = {"rates": 120, "xccy": 120, "credit": 24, "swaption": 1000, "fxvol": 64, "eqvol": 32}
CDS_YEARS = 250
HELD_TENOR_SETS = 200
HELD_QUOTES = 100_000
HELD_CURVES = 20_000
HELD_SHARES = 1000
# The market is stored as one record. These two keep it under 12 MB, since a fixing takes at most 38 bytes.
HELD_QUOTE_BYTES = 6_000_000
HELD_FIXINGS = 150_000


def over(field: str, found: int, what: str, limit: int) -> str:
    return f"{field}: {found:,} {what} is over the limit of {limit:,}"


def require_at_most(field: str, found: int, what: str, limit: int) -> None:
    if found > limit:
        raise InvalidError(over(field, found, what, limit))
