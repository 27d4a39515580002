from xml.etree import ElementTree

import numpy as np
import pytest

from benchmarks.agreement import InvalidRunError
from benchmarks.chart import error_against_time
from benchmarks.convergence import Point, gap_of_means, point_at, relative_error

POINTS = [Point(paths, 1 + paths / 1000, paths**-0.5) for paths in (100, 400, 1600)]


def test_a_bias_shows_in_the_gap_and_not_in_the_error():
    profiles = 100 + np.random.default_rng(1).normal(0, 2, (3, 5000))
    assert relative_error(profiles) == pytest.approx(0.02, rel=0.03)
    assert relative_error(1.1 * profiles) == pytest.approx(relative_error(profiles))
    assert gap_of_means(1.1 * profiles, profiles) == pytest.approx(0.1)


@pytest.mark.parametrize("paths", [25, 900, 10_000])
def test_the_time_for_an_error_keeps_the_fixed_cost_fixed(paths):
    assert point_at(paths**-0.5, POINTS)[:2] == pytest.approx((paths, 1 + paths / 1000))


def test_seeds_that_change_nothing_void_the_run():
    with pytest.raises(InvalidRunError, match="does not fall"):
        point_at(0.01, [point._replace(error=0) for point in POINTS])


def test_the_chart_puts_more_time_to_the_right_and_less_error_lower():
    picture = ElementTree.fromstring(error_against_time({"this & that": POINTS}))
    xs, ys = ([float(dot.get(axis)) for dot in picture.findall("{*}circle")] for axis in ("cx", "cy"))
    assert 0 < xs[0] < xs[1] < xs[2] < 760
    assert ys[1] - ys[0] == pytest.approx(ys[2] - ys[1], abs=0.2)
    assert ys[0] < ys[1]
