from dataclasses import replace
from datetime import date
from math import nan

import pytest

from benchmarks.agreement import InvalidRunError, Profile, gap_between, largest_cva_gap

THEIRS = Profile(dates=[date(2027, 3, 18), date(2027, 6, 18)], epe=[100.0, 100.0], ene=[-50.0, -150.0])


def test_errors_of_opposite_sign_do_not_cancel():
    gap = gap_between(replace(THEIRS, epe=[104.0, 96.0], ene=[-52.0, -150.0]), THEIRS, limit=0.1)
    assert (gap.epe, gap.ene) == pytest.approx((0.04, 0.01))


def test_our_dates_may_run_past_theirs():
    ours = Profile([*THEIRS.dates, date(2027, 9, 18)], [*THEIRS.epe, 1e9], [*THEIRS.ene, -1e9])
    assert gap_between(ours, THEIRS, limit=0).epe == 0


@pytest.mark.parametrize(
    "fault",
    [{"epe": [130.0, 100.0]}, {"ene": [50.0, 150.0]}, {"epe": [nan, 100.0]}, {"dates": THEIRS.dates[::-1]}],
)
def test_a_gross_disagreement_voids_the_run(fault):
    with pytest.raises(InvalidRunError):
        gap_between(replace(THEIRS, **fault), THEIRS, limit=0.1)


def test_each_sets_cva_is_held_to_its_own_size():
    theirs = {"LARGE": -1000.0, "SMALL": -10.0, "SOLD": 0.0}
    assert largest_cva_gap(theirs | {"LARGE": -990.0, "SMALL": -10.3}, theirs, limit=0.05) == pytest.approx(0.03)


@pytest.mark.parametrize("ours", [{"A": -106.0}, {"A": 100.0}, {"A": nan}, {"A": -100.0, "B": -1.0}])
def test_a_cva_that_is_far_off_or_missing_voids_the_run(ours):
    with pytest.raises(InvalidRunError):
        largest_cva_gap(ours, {"A": -100.0}, limit=0.05)
