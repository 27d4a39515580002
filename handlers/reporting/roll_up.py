"""Results summed across netting sets, by desk, tag, counterparty and for the bank. Nothing is valued again."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from math import fsum
from operator import attrgetter
from typing import Any, NamedTuple

from msgspec import Struct

from handlers.events.outputs import AllocatedTrade, Allocation, Derivatives, Output, RollUp, Sensitivities, Xva
from handlers.reporting.derivative_table import summed
from model_state.measures.valuation import MEASURES

BANK, COUNTERPARTY, DESK = "bank", "counterparty", "desk"
_TAG = "tag:"


class Group(NamedTuple):
    by: str
    key: str | None


class Totals(Struct, frozen=True):
    trades: int
    measures: dict[str, float]
    first: Derivatives


class SetSummary(Struct, frozen=True, kw_only=True):
    """All that roll-ups need of one allocated calculation."""

    netting_set: str
    counterparty: str | None
    as_of: date | None
    seq: int
    model: str
    complete: bool
    whole: Totals
    splits: dict[str, list[tuple[str | None, Totals]]]  # By the desk and each tag, if any of its trades has one.

    def shares(self, by: str) -> list[tuple[str | None, Totals]]:
        if by != BANK and self.complete and not self.whole.trades:
            return []
        return self.splits.get(by) or [(self.counterparty if by == COUNTERPARTY else None, self.whole)]


def dimension(name: str) -> str:
    """The `by` that a user's word stands for: any word but the three built in names a tag."""
    return name if name in (BANK, COUNTERPARTY, DESK) or name.startswith(_TAG) else _TAG + name


def summarise(outputs: Sequence[Output]) -> list[SetSummary]:
    """One for each set that has an allocation among the outputs of one `Book.calculate`."""
    results = {each.netting_set: each for each in outputs if isinstance(each, Xva)}
    first = {each.netting_set: each.first for each in outputs if isinstance(each, Sensitivities)}
    rows: dict[str, list[AllocatedTrade]] = defaultdict(list)
    for output in outputs:
        if isinstance(output, Allocation):
            rows[output.netting_set] += output.trades
    return [
        SetSummary(
            netting_set=name,
            counterparty=results[name].counterparty,
            as_of=results[name].as_of,
            seq=results[name].seq,
            model=results[name].model,
            complete=results[name].complete,
            whole=Totals(results[name].trades, _measures(results[name]), dict(first[name])),
            splits=_splits(rows[name]),
        )
        for name in rows
    ]


class RollUps:
    """The latest summary of each set, and the groups that they add up to.

    `dimensions` limits the groups to those `by`s. `seq` and `live` resume from an earlier instance's.
    """

    def __init__(self, dimensions: Sequence[str] = (), *, seq: int = 0, live: Iterable[Group] = ()) -> None:
        self.seq = seq
        self._dimensions = list(dict.fromkeys(dimensions))
        self._summaries: dict[str, SetSummary] = {}
        # For each group that was last published with members, their `seq`s.
        self._published: dict[Group, dict[str, int]] = {group: {} for group in live}
        self._changed = False

    @property
    def live(self) -> list[Group]:
        return list(self._published)

    def update(self, summary: SetSummary) -> None:
        known = self._summaries.get(summary.netting_set)
        if known is None or known.seq < summary.seq:
            self._summaries[summary.netting_set], self._changed = summary, True

    def take(self) -> list[RollUp]:
        """The groups that have changed since the last call, with the next `seq`. One that has emptied is all zeros."""
        if not self._changed or len({each.model for each in self._summaries.values()}) > 1:
            return []  # After a change of model, a sum waits for every set.
        members, before = self._members(), self._published
        self._published = {group: self._seqs(shares) for group, shares in members.items()}
        changed = [group for group in self._published | before if self._published.get(group) != before.get(group)]
        self.seq, self._changed = self.seq + bool(changed), False
        changed.sort(key=lambda group: (group.by, group.key is None, group.key))
        return [self._roll_up(group, members.get(group, {})) for group in changed]

    def _members(self) -> dict[Group, dict[str, Totals]]:
        """In the order of the sets' names, so that sums do not depend on which summary came first."""
        found = {by for summary in self._summaries.values() for by in summary.splits}
        members: dict[Group, dict[str, Totals]] = defaultdict(dict)
        for by in self._dimensions or sorted({BANK, COUNTERPARTY, DESK} | found):
            for name in sorted(self._summaries):
                for key, totals in self._summaries[name].shares(by):
                    members[Group(by, key)][name] = totals
        return members

    def _seqs(self, names: Iterable[str]) -> dict[str, int]:
        return {name: self._summaries[name].seq for name in names}

    def _roll_up(self, group: Group, shares: Mapping[str, Totals]) -> RollUp:
        summaries, totals = [self._summaries[name] for name in shares], _sum(list(shares.values()))
        measures: dict[str, Any] = totals.measures
        return RollUp(
            by=group.by,
            key=group.key,
            as_of=min((each.as_of for each in summaries or self._summaries.values() if each.as_of), default=None),
            seq=self.seq,
            netting_sets=self._seqs(shares),
            trades=totals.trades,
            complete=all(each.complete for each in summaries),
            first=totals.first,
            **measures,
        )


def _splits(rows: Sequence[AllocatedTrade]) -> dict[str, list[tuple[str | None, Totals]]]:
    alike: dict[frozenset[tuple[str, str]], list[AllocatedTrade]] = defaultdict(list)
    for row in rows:
        labels = {_TAG + tag: value for tag, value in row.tags.items()} | ({} if row.desk is None else {DESK: row.desk})
        alike[frozenset(labels.items())].append(row)
    cells = [(dict(labels), trades) for labels, trades in alike.items()]
    splits = {}
    for by in sorted({by for labels, _ in cells for by in labels}):
        groups: dict[str | None, list[AllocatedTrade]] = defaultdict(list)
        for labels, trades in cells:
            groups[labels.get(by)] += trades
        splits[by] = [(key, _totals(trades)) for key, trades in groups.items()]
    return splits


def _totals(trades: Sequence[AllocatedTrade]) -> Totals:
    measures = {measure: fsum(map(attrgetter(measure), trades)) for measure in MEASURES}
    return Totals(len(trades), measures, summed([each.first for each in trades]))


def _measures(result: Xva | AllocatedTrade) -> dict[str, float]:
    return {measure: getattr(result, measure) for measure in MEASURES}


def _sum(parts: Sequence[Totals]) -> Totals:
    if len(parts) == 1:
        return parts[0]
    measures = {measure: fsum(part.measures[measure] for part in parts) for measure in MEASURES}
    return Totals(sum(part.trades for part in parts), measures, summed([part.first for part in parts]))
