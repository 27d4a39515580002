"""The compiled loops against the plain array code that they stand in for."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from model_state.devices.cpu.device import CPU
from model_state.devices.cpu.rows import expm1
from model_state.numerics import threads
from tests.desk import Desk
from tests.samples import BASIS, CORRELATIONS, MIXED_BOOK, QUOTES, VOLATILITIES, model, netting_set, opening, trades


@pytest.mark.parametrize("allocate", [False, True])
def test_single_precision_loops_give_the_double_precision_results(allocate):
    fast, plain = (
        Desk(model(250, factors=CORRELATIONS), *opening(QUOTES | BASIS | VOLATILITIES), *trades(*MIXED_BOOK))
        for _ in range(2)
    )
    plain.in_double_precision()
    found, expected = fast.result(allocate=allocate), plain.result()
    for profile in ("epe", "ene", "pfe"):
        assert getattr(found.exposure, profile) == approx(getattr(expected.exposure, profile), rel=1e-5, abs=2)
    assert found.xva.standard_error == approx(expected.xva.standard_error, rel=1e-4)
    for measure in ("cva", "dva"):
        assert found.first[measure] == approx(expected.first[measure], rel=1e-5, abs=2)


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.lists(st.floats(-1e6, 1e6, width=32), min_size=1, max_size=200), st.floats(0.5, 0.999))
def test_the_quantile_is_exact_whatever_the_ties(numbers, level):
    values, rank = np.resize(np.float32(numbers), (1, 1, 512)), int(level * 512)
    quantile = CPU.quantiles(values, np.ones_like(values[0]), rank)
    assert quantile[0, 0] == max(sorted(values[0, 0])[rank], 0)


def test_expm1_is_good_to_single_precision():
    for x in np.float32([-12, -3, -1e-3, 1e-6, 0.4, 9]):
        assert expm1(x) == approx(np.expm1(float(x)), rel=3e-6)


def test_no_number_depends_on_the_threads_or_on_the_other_sets_in_a_batch(monkeypatch, on_the_cpu):
    names = [f"S{number}" for number in range(7)]  # A tile of five and two alone; a four and a three.
    books = [each for n, name in enumerate(names) for each in trades(*MIXED_BOOK[n // 2 : n + 1], netting_set=name)]

    def numbers(batches):
        events = *opening(QUOTES | BASIS | VOLATILITIES), *map(netting_set, names), *books
        book = Desk(model(250, factors=CORRELATIONS), *events).book
        outputs = [each for batch in batches for each in book.calculate(batch, allocate=False)]
        exposures = [[*each.epe, *each.ene, *each.pfe] for each in outputs[1::3]]
        return exposures, [each.first["total"] for each in outputs[2::3]]

    monkeypatch.setattr(threads, "_LEAST_SECONDS_A_PART", 1e-12)
    monkeypatch.setattr(threads.THREADS, "count", 1)
    together, alone = numbers([names]), numbers([[name] for name in names])
    monkeypatch.setattr(threads.THREADS, "count", 3)
    assert numbers([names]) == together
    for one, other in zip([*together[0], *together[1]], [*alone[0], *alone[1]], strict=True):
        assert one == approx(other, rel=1e-9, abs=1e-6)
