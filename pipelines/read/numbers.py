"""Numbers as people write them: 1,234.5 or 1.234,5, with spaces, a currency sign or a per cent sign."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

import polars as pl

from prodnet.model.schema.types import Column

Mark = Literal["point", "comma"]

_CODES = (
    "EUR|USD|GBP|CHF|JPY|CNY|RMB|INR|CZK|PLN|SEK|NOK|DKK|HUF|CAD|AUD|MXN|BRL|KRW|TWD|TRY|RON|BGN|RUB|UAH|ZAR|THB|VND|"
    "IDR|MYR|SGD|HKD|NZD|AED|ILS|Kč|zł|Ft|lei|kr\\.?|Fr\\.|US\\$|R\\$"
)
_CURRENCY = rf"(?:{_CODES}|\p{{Sc}})"
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_GROUPED_BY_COMMAS = r"[1-9][0-9]{0,2}(?:,[0-9]{2})*(?:,[0-9]{3})+"
_WRITTEN = {
    "point": rf"^[+-]?(?:(?:[0-9]+|{_GROUPED_BY_COMMAS})(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}$",
    "comma": rf"^[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:\.[0-9]{{3}})+)(?:,[0-9]*)?|,[0-9]+){_EXPONENT}$",
}


def currency_in(text: str) -> str | None:
    """The currency that a cell's format shows."""
    code = re.search(rf"(?<![^\W\d])(?:{_CODES})(?![^\W\d])", text)
    return code.group() if code else next((sign for sign in text if unicodedata.category(sign) == "Sc"), None)


def readings(texts: pl.Series, column: Column) -> pl.DataFrame:
    """For each distinct `text`: its value under a decimal `point` and under a decimal `comma`, and its `currency`."""
    distinct = texts.drop_nulls().unique().alias("text")
    if distinct.str.contains(r"^[0-9]{1,15}(\.([0-9]{1,2}|[0-9]{4,17}))?$").all():  # the usual case, and much quicker
        value, whole = pl.col("text").cast(pl.Float64), ~pl.col("text").str.contains(".", literal=True)
        return distinct.to_frame().with_columns(
            bare="text", currency=pl.lit(None, pl.String), point=value, comma=pl.when(whole).then(value)
        )
    text = pl.col("text").str.normalize("NFKC").str.replace_all("[−–]", "-")
    # Accountants write -12 as (12), and SAP as 12-. A dash after the decimal mark, as in 12,-, stands for no cents.
    text = text.str.replace(r"^\( ?([^-+()]*[0-9][^-+()]*?) ?\)$", "-$1").str.replace(
        r"^([^-+]*[0-9]) ?-( ?\D*)$", "-$1$2"
    )
    currency = pl.lit(None, pl.String)
    if column.unit.startswith("money"):
        currency = text.str.extract(f"({_CURRENCY})")
        text = text.str.replace(rf"^(-?) ?{_CURRENCY} ?| ?{_CURRENCY}$", "$1").str.replace(r"([.,])-$", "${1}0")
        text = text.str.replace(r"^\(([0-9][^()]*)\)$", "-$1")
    share = text.str.ends_with("%") & pl.lit(column.unit == "fraction")
    text = pl.when(share).then(text.str.strip_suffix("%").str.strip_chars()).otherwise(text)
    frame = distinct.to_frame().with_columns(bare=text, share=share, currency=currency)
    bare = pl.col("bare")
    spaced = bare.str.contains(r"^[+-]?[1-9][0-9]{0,2}(?:[ '’][0-9]{3})+(?:[.,][0-9]*)?$")
    frame = frame.with_columns(pl.when(spaced).then(bare.str.replace_all("[ '’]", "")).otherwise(bare))
    plain = {
        "point": bare.str.replace_all(",", "", literal=True),
        "comma": bare.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True),
    }
    values = {}
    for mark, digits in plain.items():
        scaled = pl.when("share").then(digits + "e-2").otherwise(digits).cast(pl.Float64, strict=False)
        values[mark] = pl.when(bare.str.contains(_WRITTEN[mark]), scaled.is_finite()).then(scaled + 0.0)
    return frame.select("text", "bare", "currency", **values)


def decimal_mark(seen: Iterable[pl.DataFrame], comma_separated: bool) -> Mark | None:
    """The mark that more of a file's numbers can only be read with; nothing if no number tells.

    Failing that, a point in a comma-separated file is a decimal point: no program groups thousands by points there.
    """
    if not (frames := [frame.select("bare", "point", "comma") for frame in seen]):
        return None
    fits_point, fits_comma = pl.col("point").is_not_null(), pl.col("comma").is_not_null()
    counts = pl.concat(frames).select(
        point=(fits_point & ~fits_comma).sum(),
        comma=(fits_comma & ~fits_point).sum(),
        dotted=(fits_point & pl.col("bare").str.contains(".", literal=True)).sum(),
    )
    point, comma, dotted = counts.row(0)
    return "comma" if comma > point else "point" if point or (comma_separated and dotted) else None


def settle(seen: pl.DataFrame, mark: Mark | None) -> pl.DataFrame:
    """Each `text` with its `value`, or else the `reason` why it has none."""
    point, comma, text = pl.col("point"), pl.col("comma"), pl.col("text")
    if mark:
        value = pl.col(mark)
        conflict = pl.lit(f"does not fit the decimal {mark} of the file's other numbers. Write them all the same way.")
    else:
        value = pl.when(point == comma).then(point)
        conflict = pl.format(
            "is ambiguous: it could be {} or {}, and no other number in the file tells. Write it without a thousands "
            "separator, or put `decimal_mark: point` or `decimal_mark: comma` in the scenario.",
            *(number.cast(pl.String).str.strip_suffix(".0") for number in (point, comma)),
        )
    reason = (
        pl.when(value.is_not_null())
        .then(None)
        .when(point.is_not_null() | comma.is_not_null())
        .then(conflict)
        .when(text.str.starts_with("#"))
        .then(pl.lit("is a spreadsheet error, not a number. Mend the formula behind it."))
        .when(text.str.starts_with("="))
        .then(pl.lit("is no number. Open the file in Excel and save it, so that it holds the formula's value."))
        .when(text.str.contains(r"[0-9]:[0-9]{2}"))
        .then(
            pl.lit("is a time, not a number. Write hours as a decimal, such as 4.5; in Excel, multiply the time by 24.")
        )
        .when(text.str.contains(r"^[0-9]{4}-[0-9]{2}-[0-9]{2}|^[0-9]{1,2}(-|\. ?)\p{L}{3}$|^\p{L}{3}[- ][0-9]{2}$"))
        .then(
            pl.lit("is a date, which Excel may have made of a number. Format the cell as a number, and type it again.")
        )
        .when(text.str.contains(r"(?i)^(nan|n/?a|n\.a\.|none|nil|<na>|k\.a\.)$"))
        .then(pl.lit("is not a number. Write the number, or leave the cell empty if there is none."))
        .when(text.str.ends_with("%"))
        .then(pl.lit("is a percentage, and this column holds no share. Write the amount itself."))
        .otherwise(pl.lit("is not a number. Write digits only, with no unit or remark."))
    )
    return seen.select("text", value=value, reason=reason)
