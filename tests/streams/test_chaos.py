"""The short form of the chaos test, and that its checks can fail."""

from copy import deepcopy

import pytest

from testbed import audit
from testbed.chaos import BRISK, run_chaos
from tests.streams.events import lines, market, netting_set, swap, tick
from tests.streams.harness import events_in, in_process


def test_the_service_survives_every_kind_of_fault_and_ends_where_run_does(java, tmp_path):
    run_chaos(tmp_path, faults=6, bookings=5_000, seed=1, pace=BRISK)


def test_the_audit_finds_each_broken_guarantee(model):
    events = lines(market(), netting_set("A"), swap("T1", "A"), swap("T2", "A"), tick(), tick(2.5))
    sound = events_in(in_process("run", "-", "--model", model, "--every", "--explain", "--hedges", stdin=events).stdout)

    def check(found):
        audit.check_sequences(found)
        audit.check_same_state(audit.final_state(found), audit.final_state(sound))
        audit.check_same_answers(found, sound)

    def last(events, kind):
        return [each for each in events if each["type"] == kind][-1]

    check(sound)
    for damage, finding in [
        (lambda events: events.append(last(events, "xva")), "a seq is wrong"),
        (lambda events: events.remove(last(events, "exposure")), "a seq is wrong"),
        (lambda events: events.remove(last(events, "allocation")), "came apart"),
        (lambda events: last(events, "allocation").update(parts=2), "not whole"),
        (lambda events: last(events, "xva").update(market_seq=0), "market_seq went back"),
        (lambda events: last(events, "xva").update(bookings=9), "bookings differs"),
        (lambda events: last(events, "xva").update(cva=last(events, "xva")["cva"] * 1.0001), "out by"),
        (lambda events: last(events, "allocation")["trades"][0].update(id="T9"), "trades differ"),
        (lambda events: events.append(last(events, "rejected")), "too many"),
    ]:
        damage(damaged := deepcopy(sound))
        with pytest.raises(AssertionError, match=finding):
            check(damaged)
