"""A real day's swaps and ticks end in the same numbers over Kafka as from a file."""

import pytest

from streams.kafka.embedded import embedded_cluster
from testbed.audit import check_same_state, final_state
from tests.streams.harness import REPOSITORY, Deployment, events_in, in_process

CASE = REPOSITORY.parent / "shared" / "cases" / "trading_day"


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
        assert in_process("send", events, *service.address).returncode == 0
        found = {
            name: service.wait_for_allocation(name, **{key: each["xva"][key] for key in ("bookings", "market_seq")})
            for name, each in expected.items()
        }
        assert service.events("rejected") == []

    check_same_state(found, expected)
