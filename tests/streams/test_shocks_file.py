"""The model file and its shocks file, as people save them."""

import pytest

from streams.errors import CannotRunError
from streams.files.model import read_model

CLEAN = "date,ZERO/EUR/1Y,EQUITY/Acme\n2024-02-13,-0.0012,0.02\n"


def shocks(folder, text):
    (folder / "s.csv").write_text(text, encoding="utf-16-le")
    (folder / "model.toml").write_text('shocks =\xa0"s.csv"', encoding="utf-8")
    table = read_model(folder / "model.toml").settings.shock_table
    return {driver: table.moves[:, columns].tolist() for driver, columns in table.columns.items()}


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nMoves, ten days\n\nzero/eur/1y;equity/Acme;Date;Notes\n(0,0012);2 %;2024-02-13;checked\n",
        CLEAN.replace("\n", ",\n").replace("-0.0012", "\N{MINUS SIGN}12bp"),
    ],
)
def test_shocks_are_the_same_however_they_are_saved(tmp_path, text):
    assert shocks(tmp_path, text) == shocks(tmp_path, CLEAN)


def test_a_total_is_not_a_scenario(tmp_path):
    with pytest.raises(CannotRunError, match="line 3: 'Total' is not a scenario"):
        shocks(tmp_path, CLEAN + "Total,-0.0012,0.02\n")
