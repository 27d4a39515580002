"""One day's ORE quotes as ours. ORE's curve configuration is not read, so each choice made in its place is noted."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date
from math import log, log1p

import numpy as np

from model_state.conventions.dates import DAYS_A_YEAR, DAYS_IN_YEAR, MONTHS, Tenor, day_of
from model_state.conventions.indices import IndexTable
from model_state.errors import InvalidError
from model_state.market.quotes import Group, Slot, locate
from streams.files.markup.legs import our_index
from streams.files.ore.rows import some
from streams.files.ore.values import parse_date

_SPOT_STARTS = ("0D", "1D", "2D")
_SENIOR = ("SNRFOR", "SR", "SNRLAC")
_AT_THE_MONEY = (["ATM"], ["ATMF"])

Key = tuple[str, ...]


class DayQuotes:
    """`quotes` are ours, `unused` counts the rest by kind, and `notes` are the assumptions."""

    def __init__(self, as_of: date, values: Mapping[str, float], indices: IndexTable) -> None:
        self.quotes: dict[str, float] = {}
        self.notes: list[str] = []
        self._today, self._indices = day_of(as_of), indices
        self._taken: dict[tuple[Group, Slot], str] = {}
        self._used: set[Key] = set()
        self._values = {tuple(key.split("/")): value for key, value in values.items()}
        self._rates()
        self._term_basis()
        self._deposits()
        self._credit()
        self._prices()
        self._volatilities()
        self._dividends()
        self.unused = Counter("/".join(key[:2]) for key in self._values if key not in self._used)

    def _of(self, kind: str) -> list[Key]:
        wanted = tuple(kind.split("/"))
        return [key for key in self._values if key[:2] == wanted]

    def _put(self, key: Key, name: str, value: float | None = None) -> bool:
        """Unless it means nothing to us, or the instrument has a quote already, as 12M may for 1Y."""
        try:
            place = locate(name, self._indices)
        except InvalidError:
            return False
        if place in self._taken:
            return False
        self._taken[place], self.quotes[name] = name, self._values[key] if value is None else value
        self._used.add(key)
        return True

    def _swaps(self, index: str) -> dict[Tenor, float]:
        return {
            slot.tenors[0]: self.quotes[name]
            for (group, slot), name in self._taken.items()
            if group.subject == index and slot.kind == "SWAP"
        }

    def _index(self, currency: str, tenor: str, family: str | None = None) -> str | None:
        """The one that the key names; or if it names none, the currency's first of that tenor."""
        rows = self._indices.of_currency(currency)
        months = None if tenor in ("1D", "ON") else MONTHS.get(tenor, -1)
        fitting = [name for name, row in rows.items() if (MONTHS[row.tenor] if row.tenor else None) == months]
        if family is None:
            return fitting[0] if fitting else None
        named = our_index(f"{family if '-' in family else f'{currency}-{family}'}-{tenor}", self._indices)
        return named if named in fitting else None

    def _rates(self) -> None:
        sources: dict[str, Key] = {}
        for key in sorted(self._of("IR_SWAP/RATE"), key=len, reverse=True):  # Those that name their index first.
            if len(key) not in (6, 7) or key[-3] not in _SPOT_STARTS:
                continue
            index = self._index(key[2], key[-2], key[3] if len(key) == 7 else None)
            if index and sources.setdefault(index, key[:-1]) == key[:-1]:
                self._put(key, f"SWAP/{index}/{key[-1]}")
        guessed = [f"{'/'.join(source)} is {index}" for index, source in sources.items() if len(source) == 5]
        if guessed:
            self.notes.append(f"these keys name no index, and it is assumed that {', '.join(guessed)}")

    def _term_basis(self) -> None:
        """For a term index with no swaps of its own. The spread is what the longer tenor's swap pays more."""
        quoted, derived = {index for index in self._indices.rows if self._swaps(index)}, {}
        for key in self._of("BASIS_SWAP/BASIS_SPREAD"):
            if len(key) != 6 or not {key[2], key[3]} <= MONTHS.keys():
                continue
            short, long = (self._index(key[4], tenor) for tenor in sorted(key[2:4], key=MONTHS.__getitem__))
            if not short or not long or (short in quoted) == (long in quoted):
                continue
            known, wanted, sign = (short, long, 1) if short in quoted else (long, short, -1)
            with suppress(InvalidError, KeyError):
                rate = self._swaps(known)[Tenor.parse(key[5])] + sign * self._values[key]
                if self._put(key, f"SWAP/{wanted}/{key[5]}", round(rate, 12)):
                    derived[wanted] = f"{wanted}'s swap rates are {known}'s {'plus' if sign > 0 else 'less'} the basis"
        self.notes += derived.values()

    def _deposits(self) -> None:
        """Only beside swaps: alone, a deposit's rate would extend over the whole curve."""
        for key in sorted(self._of("MM/RATE"), key=len, reverse=True):
            if len(key) in (5, 6) and (index := self._index(key[2], key[-1], key[3] if len(key) == 6 else None)):
                row = self._indices.rows[index]
                if self._swaps(index) and key[-2] == f"{row.spot_lag}D":
                    self._put(key, f"DEPOSIT/{index}/{key[-1]}")
        for index in self._indices.rows:
            if (swaps := self._swaps(index)) and (first := min(tenor.years for tenor in swaps)) > 1:
                self.notes.append(f"{index} has no swap under {first:g}Y, and futures and FRAs are not used")

    def _credit(self) -> None:
        curves: defaultdict[str, list[Key]] = defaultdict(list)
        spreads = [key for key in self._of("CDS/CREDIT_SPREAD") if len(key) in (6, 7)]
        for curve in dict.fromkeys(key[2:-1] for key in spreads):
            curves[curve[0]].append(curve)
        chosen = {name: min(each, key=lambda curve: curve[1] not in _SENIOR) for name, each in curves.items()}
        for key in spreads:
            if key[2:-1] == chosen[key[2]]:
                self._put(key, f"CDS/{key[2]}/{key[-1]}")
        if several := ["/".join(chosen[name]) for name, each in curves.items() if len(each) > 1]:
            self.notes.append(f"of a name's several CDS curves the first senior one is used: {some(several)}")

        def distance(key: Key) -> tuple[bool, bool]:
            curve = chosen.get(key[2], (key[2], _SENIOR[0]))
            return key[2:] != curve, key[3:4] != curve[1:2]

        for key in sorted((key for key in self._of("RECOVERY_RATE/RATE") if len(key) > 2), key=distance):
            self._put(key, f"RECOVERY/{key[2]}")

    def _prices(self) -> None:
        currencies = self._indices.currencies
        self._simple("FX/RATE", lambda k: len(k) == 4 and f"FX/{k[2]}{k[3]}")
        self._simple("EQUITY/PRICE", lambda k: len(k) == 4 and k[3] in currencies and f"EQUITY/{k[2]}")
        self._simple(
            "CC_BASIS_SWAP/BASIS_SPREAD",
            lambda k: len(k) == 7 and (k[2], k[3], k[5]) == ("USD", "1D", "1D") and f"XCCY/{k[4]}USD/{k[6]}",
        )

    def _volatilities(self) -> None:
        def swaption(key: Key) -> str | bool:
            return len(key) in (6, 7) and key[-1] == "ATM" and f"SWAPTION/{key[2]}/{key[-3]}/{key[-2]}"

        def share(key: Key) -> str | bool:
            at_the_money = list(key[5:6]) in _AT_THE_MONEY and ("EQUITY", "PRICE", *key[2:4]) in self._used
            return at_the_money and f"EQVOL/{key[2]}/{self._expiry(key[4])}"

        self._simple("SWAPTION/RATE_NVOL", swaption)
        self._simple("EQUITY_OPTION/RATE_LNVOL", share)
        self._simple("FX_OPTION/RATE_LNVOL", lambda k: k[5:] == ("ATM",) and f"FXVOL/{k[2]}{k[3]}/{self._expiry(k[4])}")

    def _simple(self, kind: str, name_of: Callable[[Key], str | bool]) -> None:
        for key in self._of(kind):
            if isinstance(name := name_of(key), str):
                self._put(key, name)

    def _expiry(self, text: str) -> str:
        """A tenor, where ORE may have a date."""
        with suppress(InvalidError):
            return f"{day_of(parse_date(text)) - self._today}D"
        return "1D" if text == "ON" else text

    def _dividends(self) -> None:
        """We have one yield for a share, so it is the one to the longest date quoted."""
        longest: dict[str, tuple[float, Key]] = {}
        for key in self._of("EQUITY_DIVIDEND/RATE") + self._of("EQUITY_FWD/PRICE"):
            if len(key) == 5 and ("EQUITY", "PRICE", *key[2:4]) in self._used:
                with suppress(InvalidError):
                    years = (Tenor.parse(self._expiry(key[4])).after(self._today) - self._today) / DAYS_A_YEAR
                    longest[key[2]] = max(longest.get(key[2], (0.0, key)), (years, key))
        for name, (years, key) in longest.items():
            value, spot = self._values[key], self.quotes[f"EQUITY/{name}"]
            if key[0] == "EQUITY_DIVIDEND":
                self._put(key, f"DIVIDEND/{name}")
            elif min(value, spot) > 0 and (rate := self._zero_rate(key[3], years)) is not None:
                self._put(key, f"DIVIDEND/{name}", round(rate - log(value / spot) / years, 6))
        shares = [name.partition("/")[2] for name in self.quotes if name.startswith("EQUITY/")]
        found = {name: self.quotes[f"DIVIDEND/{name}"] for name in shares if f"DIVIDEND/{name}" in self.quotes}
        if found:
            yields = some([f"{name} {value:.2%}" for name, value in found.items()], 12)
            self.notes.append(f"a share has one dividend yield, from its longest forward or yield: {yields}")
        if without := [name for name in shares if name not in found]:
            self.notes.append(f"no dividend yield can be found for {some(without)}")

    def _zero_rate(self, currency: str, years: float) -> float | None:
        """The overnight swap rate, continuously compounded: within a few basis points of the curve's."""
        index = self._indices.overnight(currency)
        swaps = sorted((tenor.years, rate) for tenor, rate in self._swaps(index).items() if abs(rate) < 0.5)
        if not swaps:
            return None
        rate = float(np.interp(years, *np.transpose(swaps)))
        period = min(years, 1.0)
        return log1p(rate * period * DAYS_A_YEAR / DAYS_IN_YEAR[self._indices.rows[index].day_count]) / period
