"""The guarantees, as checks on all that a service has published. Each raises `AssertionError` if it is broken."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from itertools import pairwise
from typing import Any

import orjson
from confluent_kafka import OFFSET_BEGINNING, KafkaError, TopicPartition

from streams.kafka.cluster import Cluster
from streams.kafka.reading import checked, next_message

Event = dict[str, Any]

RESULT_TYPES = ("xva", "exposure", "sensitivities", "allocation")

# The service adds trades to a set as they come, and `run` all at once, so their sums round differently.
TOLERANCE = 1e-6


def read_topics(cluster: Cluster, names: Iterable[str], isolation: str = "read_committed") -> Iterator[Event]:
    """From their beginning to their end."""
    counts = cluster.partition_counts()
    unfinished = {(name, partition) for name in names for partition in range(counts[name])}
    with closing(cluster.consumer({"enable.partition.eof": True, "isolation.level": isolation})) as consumer:
        consumer.assign([TopicPartition(*place, OFFSET_BEGINNING) for place in unfinished])
        while unfinished:
            message = next_message(consumer)
            if (error := message.error()) is not None and error.code() == KafkaError._PARTITION_EOF:
                unfinished.discard((message.topic() or "", message.partition() or 0))
            else:
                yield orjson.loads(checked(message).value() or b"")


def final_state(events: Iterable[Event]) -> dict[str, Event]:
    """Each set's last complete calculation that has an allocation, by type, with the allocation's parts joined."""
    calculations: dict[tuple[str, int], Event] = {}
    for event in events:
        if event["type"] in RESULT_TYPES:
            calculation = calculations.setdefault((event["netting_set"], event["seq"]), {"parts": {}})
            if event["type"] == "allocation":
                calculation["parts"][event["part"]] = event
            else:
                calculation[event["type"]] = event
    state = {}
    for (name, _), calculation in sorted(calculations.items()):
        parts = [part for _, part in sorted(calculation.pop("parts").items())]
        if len(calculation) == 3 and parts and len(parts) == parts[0]["parts"]:
            state[name] = calculation | {"allocation": [row for part in parts for row in part["trades"]]}
    return state


def check_sequences(events: Iterable[Event]) -> None:
    """No `seq` repeats, goes back or is skipped; each has all its outputs; and no result is on older inputs."""
    by_set: dict[str, dict[str, list[Event]]] = defaultdict(lambda: defaultdict(list))
    for event in events:
        if "bookings" in event:
            by_set[event["netting_set"]][event["type"]].append(event)
    for name, outputs in by_set.items():
        seqs = {kind: [each["seq"] for each in alike] for kind, alike in outputs.items()}
        whole = list(range(1, len(seqs["xva"]) + 1))
        assert seqs["xva"] == seqs.get("exposure") == seqs.get("sensitivities") == whole, f"{name}: a seq is wrong"
        parts = [(each["seq"], each["part"]) for each in outputs["allocation"]]
        sizes = {each["seq"]: each["parts"] for each in outputs["allocation"]}
        expected = [(seq, part + 1) for seq in sorted(sizes) for part in range(sizes[seq])]
        assert parts == expected, f"{name}: an allocation is not whole"
        assert list(sizes) == seqs.get("explain", []) == seqs.get("hedges", []), f"{name}: outputs came apart"
        for earlier, later in pairwise(outputs["xva"]):
            for count in "market_seq", "bookings":
                assert earlier[count] <= later[count], f"{name}: {count} went back at seq {later['seq']}"


def check_same_state(found: Mapping[str, Event], expected: Mapping[str, Event]) -> None:
    """Both are as `final_state` gives."""
    assert found.keys() == expected.keys(), "the netting sets differ"
    for name, wanted in expected.items():
        got = found[name]
        for field in "bookings", "market_seq", "trades", "pending", "complete", "model":
            assert got["xva"][field] == wanted["xva"][field], f"{name}: {field} differs"
        _check_values(got["xva"], wanted["xva"], name)
        assert got["exposure"]["dates"] == wanted["exposure"]["dates"], name
        for side in "epe", "ene", "pfe":
            _check_close(dict(enumerate(got["exposure"][side])), dict(enumerate(wanted["exposure"][side])), name)
        _check_derivatives(got["sensitivities"]["first"], wanted["sensitivities"]["first"], name)
        for row, wanted_row in zip(got["allocation"], wanted["allocation"], strict=True):
            assert row["id"] == wanted_row["id"], f"{name}: the trades differ"
            _check_values(row, wanted_row, row["id"])
            _check_derivatives(row["first"], wanted_row["first"], row["id"])


def check_same_answers(found: Sequence[Event], expected: Sequence[Event]) -> None:
    """Each rejection and each what-if's result came exactly once."""

    def tally(events: Sequence[Event]) -> Counter[object]:
        rejections = [(each["reason"], orjson.dumps(each["event"])) for each in events if each["type"] == "rejected"]
        answers = [(each["id"], each["netting_set"]) for each in events if each["type"] == "what_if_result"]
        return Counter([*rejections, *answers])

    got, wanted = tally(found), tally(expected)
    assert got == wanted, f"too many: {list(got - wanted)[:3]}; missing: {list(wanted - got)[:3]}"


def _check_values(found: Event, expected: Event, what: str) -> None:
    assert abs(found["npv"] - expected["npv"]) <= max(1e-9 * abs(expected["npv"]), 1e-3), f"{what}: npv differs"
    measures = ("cva", "dva", "fca", "fva", "mva", "total")
    _check_close({each: found[each] for each in measures}, {each: expected[each] for each in measures}, what)


def _check_derivatives(found: Event, expected: Event, what: str) -> None:
    assert found.keys() == expected.keys(), what
    for measure in expected:
        _check_close(found[measure], expected[measure], f"{what} {measure}")


def _check_close(found: dict[Any, float], expected: dict[Any, float], what: str) -> None:
    """To a share of the largest. A missing key is a zero."""
    allowed = TOLERANCE * max(map(abs, expected.values()), default=0.0) + 1e-6
    worst = max((abs(found.get(key, 0.0) - expected.get(key, 0.0)) for key in found | expected), default=0.0)
    assert worst <= allowed, f"{what}: out by {worst:.3g}, where {allowed:.3g} is allowed"
