"""Desks whose model has shocks."""

from streams.shocks.generated import generated_shocks
from tests.desk import Desk
from tests.samples import CORRELATIONS, EQUITY, QUOTES, VOLATILITIES, model, netting_set, opening, trades

ALL_QUOTES = QUOTES | VOLATILITIES | EQUITY
ES = {"measure": "es", "confidence": 0.975}


def shocks(count=400):
    return generated_shocks(["EUR", "USD", "GBP"], ["EURUSD", "EURGBP"], ["IDX"], count)


def desk_with(folder, book, text=None, factors="", settings=None, **terms):
    """`terms` are those of the netting set, and `text` is the shocks file's."""
    (folder / "shocks.csv").write_text(text or shocks())
    settings = {"paths": 512, "grid": "1Y", "shocks": "shocks.csv"} | (settings or {})
    events = *opening(ALL_QUOTES), netting_set(**terms), *trades(*book)
    return Desk(model(factors=factors + CORRELATIONS, **settings), *events, folder=folder)
