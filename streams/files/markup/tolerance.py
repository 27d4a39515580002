"""What becomes of a trade whose dates are not those that our product would have."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from model_state.conventions.dates import Day, date_of
from model_state.errors import InvalidError

NEAR_DAYS = 7  # More than holidays and settlement lags come to, and far less than a stub.


@dataclass
class Tolerance:
    """For one trade. It refuses any difference, unless the user has asked for `near` dates to be taken."""

    near: bool
    differences: list[str] = field(default_factory=list)

    def compare(self, what: str, theirs: Sequence[Day], ours: Sequence[Day], cause: str) -> None:
        apart = [(their, our) for their, our in zip(theirs, ours, strict=True) if their != our]
        if not apart:
            return
        their, our = max(apart, key=lambda pair: abs(pair[0] - pair[1]))
        count = f" ({len(apart)} of {len(ours)} dates differ)" if len(ours) > 1 else ""
        difference = f"{what} on {date_of(their)}, and ours would on {date_of(our)}{count}"
        if abs(their - our) > NEAR_DAYS:
            raise InvalidError(f"{difference}: {cause}")
        if not self.near:
            raise InvalidError(f"{difference}: {cause}; --near-dates takes our dates, with a warning")
        self.differences.append(difference)
