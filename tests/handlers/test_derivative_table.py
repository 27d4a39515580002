"""A table of derivatives encodes to what its dicts would."""

import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from handlers.reporting.derivative_table import DerivativeTable, QuoteNames, summed
from model_state.measures.valuation import MEASURES

numbers = st.sampled_from([0.0, -0.0]) | st.floats(-1e300, 1e300)


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.data(), st.lists(st.text(max_size=8), max_size=5, unique=True))
def test_any_names_and_numbers_come_back_from_the_json_with_zeros_left_out(data, names):
    matrix = data.draw(arrays(np.float64, (len(MEASURES), len(names)), elements=numbers))
    rows = zip(MEASURES, matrix.tolist(), strict=True)
    expected = {measure: {name: each for name, each in zip(names, row, strict=True) if each} for measure, row in rows}
    table = DerivativeTable(QuoteNames(names), matrix)
    assert json.loads(table.json()) == dict(table) == expected
    tripled = {measure: {name: each + each + each for name, each in row.items()} for measure, row in expected.items()}
    assert summed([table, expected, table]) == tripled
