"""The keys of a mapping."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from prodnet.model.keys import OneOrMore, Strict, Word
from prodnet.pipelines.read.names import tidy
from prodnet.pipelines.scenario.scenario import DecimalMark, Encoding

Kind = Literal["number", "date", "boolean", "text"]
Summary = Literal["min", "max", "sum", "mean"]
Name = Annotated[str, AfterValidator(tidy)]
Names = Annotated[tuple[Name, ...], OneOrMore]
OF_FILES = ("file", "sheet", "header", "separator", "encoding")
OF_DATABASES = ("database", "table", "query")
STEPS = ("from", "unpivot", "where", "lookup", "having", "columns")
_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


class RawSpec(Strict):
    file: str | None = None
    sheet: str | None = None
    header: Names | None = None
    separator: str | None = None
    encoding: Encoding | None = None
    database: str | None = None
    table: str | None = None
    query: str | None = None
    types: dict[str, Annotated[Kind, Word]] = {}
    decimal_mark: DecimalMark | None = None
    date_format: str | None = None
    blank_dates: Annotated[tuple[date, ...], OneOrMore] | None = None
    units: dict[str, str] = {}

    @field_validator("separator")
    @classmethod
    def _one_character(cls, value: str) -> str:
        value = _SEPARATORS.get(value.lower(), value)
        if len(value) != 1 or not value.isascii() or value in '"\r\n':
            raise ValueError('write one character in quotation marks, such as ";", or the word tab')
        return value

    @field_validator("file")
    @classmethod
    def _no_address(cls, value: str) -> str:
        if "://" in value:
            raise ValueError("this takes the path of a file. A database's address goes under `database`")
        return value

    @field_validator("date_format")
    @classmethod
    def _names_a_year(cls, value: str) -> str:
        if not any(code in value for code in ("%Y", "%y", "%G")):
            raise ValueError('write it with %d for the day, %m for the month and %Y for the year, as in "%d/%m/%Y"')
        return value

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.file is None) == (self.database is None):
            raise ValueError("give either `file` or `database`")
        own, foreign = ("file", OF_DATABASES) if self.database is None else ("database", OF_FILES)
        if stray := [key for key in foreign if getattr(self, key) is not None]:
            raise ValueError(f"`{stray[0]}` does not go with `{own}`")
        if self.database is not None and (self.table is None) == (self.query is None):
            raise ValueError("give the database either a `table` or a `query`")
        return self


class Unpivot(Strict):
    keep: Names = ()
    name: Name
    value: Name


class Latest(Strict):
    latest: Name


class Lookup(Strict):
    source: Name = Field(alias="from")
    match: dict[str, Name | None] = Field(min_length=1)
    where: str | None = None
    optional: bool = False
    take: Summary | Latest | None = None

    @field_validator("take", mode="wrap")
    @classmethod
    def _one_way(cls, value: Any, handler: Any) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError("write min, max, sum, mean, or {latest: COLUMN}") from None


class Expect(Strict):
    rows: int | None = Field(None, ge=0)
    sum: dict[str, float] = {}


class Constant(Strict):
    value: str | None = None


def _expression_or_constant(value: Any) -> Any:
    if isinstance(value, dict) and set(value) <= {"value"} and isinstance(value.get("value", ""), str):
        return Constant(**value)
    if isinstance(value, dict | list):
        raise ValueError("write a column, an expression in quotation marks, or {value: text} for a constant")
    return value


class Item(Strict):
    """One way to rows of an input table: the steps, or one query."""

    source: Name | None = Field(None, alias="from")
    unpivot: Unpivot | None = None
    where: str | None = None
    lookup: dict[str, Lookup | None] = {}
    having: str | None = None
    columns: dict[str, Annotated[str | Constant | None, BeforeValidator(_expression_or_constant)]] = {}
    sql: str | None = None
    group: dict[str, Summary] = {}
    expect: Expect | None = None

    @model_validator(mode="after")
    def _steps_or_query(self) -> Self:
        steps = (self.source, self.unpivot, self.where, self.lookup, self.having, self.columns)
        if self.sql is not None and any(steps):
            raise ValueError("`sql` stands alone, or with `expect`. Move the other steps into the query")
        if self.sql is None and not (self.source and self.columns):
            raise ValueError("give `from` and `columns`, or else `sql`")
        return self

    @property
    def lookups(self) -> dict[str, Lookup]:
        return {alias: lookup for alias, lookup in self.lookup.items() if lookup}
