"""Generated shocks say what they are, and look like ten days of a market."""

import numpy as np
from scipy.stats import kurtosis

from streams.shocks.generated import generated_shocks


def test_they_are_labelled_and_repeat_with_their_seed():
    text = generated_shocks(["EUR"], [], [], count=3, seed=7)
    comment, header, *rows = text.splitlines()
    assert comment.startswith("#")
    assert "generated" in comment
    assert "not historical" in comment
    assert header == "scenario," + ",".join(f"ZERO/EUR/{year}Y" for year in (1, 2, 3, 5, 7, 10, 15, 20, 30))
    assert len(rows) == 3
    assert text == generated_shocks(["EUR"], [], [], count=3, seed=7)
    assert rows != generated_shocks(["EUR"], [], [], count=3, seed=8).splitlines()[2:]


def test_they_are_correlated_and_fat_tailed_and_of_a_markets_size():
    lines = generated_shocks(["EUR", "USD"], ["EURUSD"], ["ACME"]).splitlines()
    shocks = dict(zip(lines[1].split(","), np.loadtxt(lines[2:], delimiter=",").T, strict=True))
    ten_years = shocks["ZERO/EUR/10Y"]
    assert len(ten_years) == 2500
    # Ten days are a 25th of a year, so these are yearly volatilities.
    assert 0.005 < 5 * ten_years.std() < 0.01
    assert 0.06 < 5 * shocks["FX/EURUSD"].std() < 0.12
    assert 0.15 < 5 * shocks["EQUITY/ACME"].std() < 0.3
    assert 0.5 < kurtosis(ten_years) < 4  # 1.5 for Student's t with 8 degrees of freedom; 0 ± 0.1 for a normal.
    near, far, abroad = (
        np.corrcoef(ten_years, shocks[name])[0, 1] for name in ("ZERO/EUR/7Y", "ZERO/EUR/1Y", "ZERO/USD/10Y")
    )
    assert 1 > near > far > abroad > 0.4
