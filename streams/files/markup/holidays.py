"""Calendars by the names that ORE and FpML give them, and dates moved on them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache, reduce
from typing import Any

import QuantLib as ql

from model_state.conventions.dates import Day, date_of, day_of
from model_state.errors import InvalidError

_CALENDARS = {
    "TARGET TGT EUR EUTA": ql.TARGET,
    "US USD USA US-SET": lambda: ql.UnitedStates(ql.UnitedStates.Settlement),
    "US-FED USNY": lambda: ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "US-GOV USGS": lambda: ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "US-SOFR": lambda: ql.UnitedStates(ql.UnitedStates.SOFR),
    "UK GB GBP GBR GBLO LNB LONDON": ql.UnitedKingdom,
    "JP JPY JPN JPTO TKB": ql.Japan,
    "CH CHF CHE CHZU ZUB": ql.Switzerland,
    "CA CAD CAN CATO TRB": ql.Canada,
    "AU AUD AUS AUSY SYB": ql.Australia,
    "SE SEK SWE SEST": ql.Sweden,
    "NO NOK NOR NOOS": ql.Norway,
    "DK DKK DNK DKCO": ql.Denmark,
    "NZ NZD NZL NZWE": ql.NewZealand,
    "DE DEU DEFR": lambda: ql.Germany(ql.Germany.Settlement),
    "FR FRA FRPA": ql.France,
    "WEEKENDSONLY": ql.WeekendsOnly,
    "NULLCALENDAR": ql.NullCalendar,
}
_BY_NAME = {name: make for names, make in _CALENDARS.items() for name in names.split()}


def calendar_of(names: Iterable[str]) -> Any:
    """Closed when any of them is."""
    return _joined(tuple(name.strip().upper() for name in names))


@cache
def _joined(names: tuple[str, ...]) -> Any:
    for name in names:
        if name not in _BY_NAME:
            raise InvalidError(f"the holidays of the calendar {name!r:.40} are not known")
    return reduce(ql.JointCalendar, [_BY_NAME[name]() for name in names])


@dataclass(frozen=True)
class Roll:
    """A QuantLib calendar, and one of its business day conventions."""

    calendar: Any
    convention: int

    def adjust(self, day: Day) -> Day:
        return self.advance(day, 0)

    def advance(self, day: Day, business_days: int) -> Day:
        try:
            return int(self.calendar.advance(ql.Date(day), business_days, ql.Days, self.convention).serialNumber())
        except RuntimeError as error:
            raise InvalidError(f"{business_days} business days from {date_of(day)}: {error}") from None

    def adjust_date(self, when: date) -> date:
        return date_of(self.adjust(day_of(when)))
