"""A real day's swaps and ticks end in the same numbers over Kafka as from a file."""

import pytest

from streams.kafka.embedded import embedded_cluster
from tests.streams.harness import REPOSITORY, Deployment, events_in, final_state, in_process, xvastream

CASE = REPOSITORY.parent / "shared" / "cases" / "trading_day"

# The service adds trades to a set as they come, and `run` all at once, so their sums round differently.
TOLERANCE = 1e-6


def assert_close(found, expected, what):
    """Mappings of numbers, to a share of the largest. A missing key is a zero."""
    allowed = TOLERANCE * max(map(abs, expected.values()), default=0.0) + 1e-6
    worst = max((abs(found.get(key, 0.0) - expected.get(key, 0.0)) for key in found | expected), default=0.0)
    assert worst <= allowed, what


def assert_same_values(found, expected, what):
    assert found["npv"] == pytest.approx(expected["npv"], rel=1e-9, abs=1e-3), what
    measures = ("cva", "dva", "fca", "fva", "mva", "total")
    assert_close({each: found[each] for each in measures}, {each: expected[each] for each in measures}, what)


def assert_same_derivatives(found, expected, what):
    assert found.keys() == expected.keys()
    for measure in expected:
        assert_close(found[measure], expected[measure], f"{what} {measure}")


@pytest.mark.skipif(not CASE.exists(), reason="the trading_day case is not beside the repository")
def test_the_service_ends_in_the_numbers_that_run_gives():
    events, model = CASE / "events.jsonl", CASE / "model.toml"
    done = in_process("run", events, "--model", model)
    assert done.returncode == 0, done.stderr
    expected = final_state(events_in(done.stdout))
    assert sum(len(each["allocation"]) for each in expected.values()) == 2432

    with embedded_cluster() as cluster, Deployment(cluster, model) as service, service.serving():
        service.send(events.read_bytes().splitlines()[1])
        service.wait_for_xva("NS-00")  # The service is running, so it calculates as the day comes in.
        assert xvastream("send", events, *service.address).returncode == 0
        found = {
            name: service.wait_for_allocation(name, **{key: each["xva"][key] for key in ("bookings", "market_seq")})
            for name, each in expected.items()
        }
        assert service.events("rejected") == []

    for name, wanted in expected.items():
        got = found[name]
        assert_same_values(got["xva"], wanted["xva"], name)
        assert got["exposure"]["dates"] == wanted["exposure"]["dates"]
        for side in "epe", "ene", "pfe":
            assert_close(dict(enumerate(got["exposure"][side])), dict(enumerate(wanted["exposure"][side])), name)
        assert_same_derivatives(got["sensitivities"]["first"], wanted["sensitivities"]["first"], name)
        for row, wanted_row in zip(got["allocation"], wanted["allocation"], strict=True):
            assert row["id"] == wanted_row["id"]
            assert_same_values(row, wanted_row, row["id"])
            assert_same_derivatives(row["first"], wanted_row["first"], row["id"])
