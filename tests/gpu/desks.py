"""Desks on a chosen device."""

from tests.desk import Desk
from tests.samples import CORRELATIONS, EQUITY, FIXED_VOLATILITIES, QUOTES, VOLATILITIES, model, opening

CALIBRATED, FIXED = (CORRELATIONS, QUOTES | VOLATILITIES | EQUITY), (FIXED_VOLATILITIES + CORRELATIONS, QUOTES)


def desk_on(device, *events, volatilities=CALIBRATED, factors="", folder=None, **settings):
    text = model(**{"grid": "1Y", "horizon": "8Y"} | settings, factors=factors + volatilities[0])
    desk = Desk(text, folder=folder) if folder else Desk(text)
    desk.feed.device = device
    desk.accept(*opening(volatilities[1]), *events)
    assert desk.feed.simulation.device is device
    return desk


def move(desk, *families):
    """A tick in every quote of these families."""
    return desk.tick({name: 1.01 * value for name, value in desk.quotes.items() if name.split("/")[0] in families})
