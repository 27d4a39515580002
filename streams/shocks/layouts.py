"""What a history's columns hold, told from its header."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from streams.errors import CannotRunError
from streams.shocks.names import tenor_named
from streams.shocks.request import Hints
from streams.shocks.table import Table

_ECB_SPOT_KEY = re.compile(r"YC\.B\.U2\.EUR\.4F\.G_N_[AC]\.SV_C_YM\.SR_(?=\d)(?:(\d+)Y)?(?:(\d+)M)?\b")
_ECB_CURRENCIES = {"USD", "JPY", "CZK", "DKK", "GBP", "HUF", "PLN", "SEK", "CHF", "NOK"}  # Published since 1999.
_ECB_YEARS = {f"{year}yr" for year in range(1, 31)}
_TREASURY_YEARS = {f"{year} yr" for year in (1, 2, 3, 5, 7, 10)}


@dataclass(frozen=True)
class Layout:
    description: str
    names: list[str | None]  # For each column; None for one that is not read. PAR/<currency>/<tenor> is a par yield.
    rate_unit: str | None = None
    date_order: str | None = None


def recognise(table: Table, hints: Hints) -> Layout:
    headings = [" ".join(heading.split()) for heading, _ in table.columns]

    def named(name_of: Callable[[str], str | None]) -> list[str | None]:
        return [name_of(heading) for heading in headings]

    if any(names := named(_shocks_column)):
        for heading, name in zip(headings, names, strict=True):
            if name is None and heading.upper().startswith(("ZERO/", "FX/", "EQUITY/")):
                raise CannotRunError(
                    f"{table.path}: {heading!r} is not spelt as ZERO/EUR/10Y, FX/EURUSD or EQUITY/ACME"
                )
        return Layout("levels", names)
    if any(names := named(_ecb_spot_rate)):
        return Layout("ECB spot rates", names, "percent")
    if any(tenors := named(tenor_named)):
        return _curve(table, {heading.lower() for heading in headings}, tenors, hints)
    codes = [heading.upper() for heading in headings if re.fullmatch("[A-Za-z]{3}", heading)]
    if set(codes) >= _ECB_CURRENCIES and "EUR" not in codes:
        return Layout("ECB reference rates", named(lambda h: f"FX/EUR{h.upper()}" if h.upper() in codes else None))
    if codes and len(codes) == len(headings):
        if not (base := hints.currency.of(table.path)):
            raise CannotRunError(
                f"{table.path}: its columns ({codes[0]}, ...) look like currencies, but it does not say against which; "
                f"say --currency EUR if they are amounts for one EUR, or name them like FX/EURUSD or EQUITY/{codes[0]}"
            )
        return Layout(f"prices of one {base}", [None if code == base else f"FX/{base}{code}" for code in codes])
    raise CannotRunError(
        f"{table.path}: cannot tell what its columns ({', '.join(map(repr, headings[:4]))}) hold; "
        "name them like ZERO/EUR/10Y, FX/EURUSD or EQUITY/ACME"
    )


def _shocks_column(heading: str) -> str | None:
    match heading.upper().split("/"):
        case ["ZERO", currency, text] if re.fullmatch("[A-Z]{3}", currency) and (tenor := tenor_named(text)):
            return f"ZERO/{currency}/{tenor}"
        case ["FX", pair] if re.fullmatch("[A-Z]{6}", pair) and pair[:3] != pair[3:]:
            return f"FX/{pair}"
        case ["EQUITY", name, *_] if name:
            return f"EQUITY/{heading.partition('/')[2]}"
    return None


def _ecb_spot_rate(heading: str) -> str | None:
    if not (key := _ECB_SPOT_KEY.search(heading.upper())):
        return None
    tenor = tenor_named(f"{12 * int(key[1] or 0) + int(key[2] or 0)}M")
    return tenor and f"ZERO/EUR/{tenor}"


def _curve(table: Table, headings: set[str], tenors: list[str | None], hints: Hints) -> Layout:
    """A header of bare tenors names neither currency nor kind, unless it is one that a publisher is known by."""
    source = currency = kind = unit = order = None
    if headings >= _TREASURY_YEARS and headings & {"3 mo", "6 mo"}:
        source, currency, kind, unit, order = "the US Treasury's", "USD", "par", "percent", "mdy"
    elif headings == _ECB_YEARS:
        source, currency, kind, unit = "the ECB's", "EUR", "zero", "percent"
    currency, kind = hints.currency.of(table.path, currency), hints.rate_kind.of(table.path, kind)
    if not (currency and kind):
        unsettled = [
            ("the currency", "--currency, such as --currency GBP", currency),
            ("whether they are zero rates or par yields", "--rate-kind zero or --rate-kind par", kind),
        ]
        raise CannotRunError(
            f"{table.path}: its columns are tenors, but it does not say "
            + ", or ".join(f"{what} (say {flag})" for what, flag, known in unsettled if not known)
        )
    description = f"{currency} {'par yields' if kind == 'par' else 'zero rates'}"
    names = [tenor and f"{kind.upper()}/{currency}/{tenor}" for tenor in tenors]
    return Layout(f"{description}, by {source} header" if source else description, names, unit, order)
