"""Rule 27: money in the scenario's currency, at the rate of its period."""

import polars as pl

from prodnet.model.frames import Tables, attach
from prodnet.model.schema.inputs import INPUTS, PLANTS_CURRENCY, PRICED

_MEANINGS = {
    "$": "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP BRL",
    "¥": "JPY CNY",
    "KR": "SEK NOK DKK ISK",
    "€": "EUR",
    "EURO": "EUR",
    "US$": "USD",
    "R$": "BRL",
    "£": "GBP",
    "RMB": "CNY",
    "FR": "CHF",
    "KČ": "CZK",
    "ZŁ": "PLN",
    "FT": "HUF",
    "LEI": "RON",
    "₹": "INR",
    "₩": "KRW",
    "₺": "TRY",
    "₽": "RUB",
    "₴": "UAH",
    "฿": "THB",
    "₫": "VND",
    "₪": "ILS",
    "₱": "PHP",
}


def converted(tables: Tables) -> Tables:
    """The tables without their `currency`. One that has no rate is the scenario's own."""
    found, rates = dict(tables), tables["currencies"].select("currency", "period", "rate")
    for name in PRICED:
        table, frame = INPUTS[name], tables[name]
        if rates.height:
            frame = attach(with_currency(tables, name), rates, ["currency", "period"])
            frame = frame.with_columns(pl.col(table.money) * pl.col("rate").fill_null(1))
        found[name] = frame.select(column for column in tables[name].columns if column != "currency")
    return found


def sole_currency(tables: Tables) -> str:
    """CZK, say, if every row with money or its plant names CZK. Empty if there are several, or if it has a rate."""
    named: set[str | None] = set()
    for name in PRICED if any(tables[name]["currency"].count() for name in PRICED) else ():
        has_money = pl.any_horizontal(pl.col(INPUTS[name].money) > 0)
        named |= set(with_currency(tables, name).filter(has_money | pl.col("currency").is_not_null())["currency"])
    named -= set(tables["currencies"]["currency"]) if len(named) == 1 else set()
    return (named.pop() or "") if len(named) == 1 else ""


def with_currency(tables: Tables, name: str) -> pl.DataFrame:
    """The table, with the plant's currency in the blanks that follow it."""
    if INPUTS[name]["currency"] != PLANTS_CURRENCY:
        return tables[name]
    of_plants = tables["plants"].select("plant", "period", of_plant="currency")
    return attach(tables[name], of_plants, ["plant", "period"]).with_columns(pl.coalesce("currency", "of_plant"))


def spelled_out(sign: str) -> str:
    """The code, where a sign has only one."""
    codes = _MEANINGS.get(sign.upper().rstrip("."), sign).split()
    return codes[0] if len(codes) == 1 else sign


def may_be_one(first: str, second: str) -> bool:
    """Whether two signs or codes can stand for the same currency."""
    one, other = ({*_MEANINGS.get(name.upper().rstrip("."), name.upper()).split()} for name in (first, second))
    return bool(one & other)
