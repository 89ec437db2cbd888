"""The tables that a mapping's queries can see, and DuckDB's refusals in a planner's words."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import polars as pl

from prodnet.model.frames import Tables
from prodnet.model.problems import InputError, did_you_mean, listed, quoted
from prodnet.pipelines.mapping.engine import Engine, QueryError
from prodnet.pipelines.mapping.lineage import TYPED, table_meant
from prodnet.pipelines.mapping.mapping import Mapping, Place
from prodnet.pipelines.mapping.raw_data import RawData
from prodnet.pipelines.mapping.syntax import OUT_OF_REACH, Parsed
from prodnet.pipelines.read.numbers import Mark
from prodnet.pipelines.warehouse.sql import identifier

_UNKNOWN_COLUMN = re.compile(
    r'Referenced column "?(.+?)"? (?:was )?not found|does not have a column named "(.+)"|Column "(.+)" does not exist'
)
_NUMERIC = re.compile(r"U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)|FLOAT|DOUBLE|DECIMAL\(.*\)")


class UnreadError(Exception):
    """A table is needed that could not be read. Its own problem says why."""


def sql_name(table: str) -> str:
    return table if table.startswith(TYPED) else f"raw.{identifier(table)}"


def is_numeric(kind: str) -> bool:
    return bool(_NUMERIC.fullmatch(kind))


def as_number(value: str, kind: str) -> str:
    """By way of its digits, so that a single-precision 0.1 stays 0.1."""
    return f"{value}::VARCHAR::DOUBLE" if kind == "FLOAT" else f"{value}::DOUBLE"


def as_text(value: str, kind: str) -> str:
    """A whole number without decimals, and midnight without its time."""
    if kind in ("FLOAT", "DOUBLE") or (kind.startswith("DECIMAL") and is_numeric(kind)):
        whole = f"{value} = trunc({value}) AND abs({value}::DOUBLE) < 1e38"
        return f"CASE WHEN {whole} THEN {value}::HUGEINT::VARCHAR ELSE {as_number(value, kind)}::VARCHAR END"
    if kind.startswith("TIMESTAMP"):
        return f"CASE WHEN {value} = {value}::DATE THEN {value}::DATE::VARCHAR ELSE {value}::VARCHAR END"
    return f"{value}::VARCHAR"


@dataclass
class Catalog:
    mapping: Mapping
    engine: Engine
    raw: dict[str, RawData]
    typed_absent: set[str]
    """The tables that `data` does not have at all."""
    frames: Tables = field(default_factory=dict)
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    """The SQL type of each column of each table that is loaded."""

    def load(self, table: str, frame: pl.DataFrame, unused: Sequence[str] = ()) -> None:
        self.frames[table] = frame
        self.engine.load(sql_name(table), frame, unused)
        self.columns[table] = dict(self.engine.types(f"FROM {sql_name(table)}"))

    def find(self, written: str, place: Place) -> str:
        table = table_meant(written, self.mapping)
        if table is None:
            names = self.mapping.raw_names
            near = did_you_mean(written, [*names, *self.columns])
            what = OUT_OF_REACH if re.search(r"[./\\]|^duckdb_", written) else "is not under `raw`"
            known = f" The raw tables are {listed(names, 30)}." if names else ""
            raise InputError(place.problem(f"{quoted(written)} {what}.{near}{known}"))
        if table.removeprefix(TYPED) in self.typed_absent and table.startswith(TYPED):
            raise InputError(place.problem(f"{quoted(written)} stands for a table of `data`, which has no such table."))
        if table not in self.columns:
            raise UnreadError
        return table

    def found_in(self, parsed: Parsed, place: Place) -> list[str]:
        own = parsed.named - {name.lower() for name in self.mapping.raw_names}
        written = [f"{schema}.{name}" if schema else name for schema, name in parsed.tables]
        return [self.find(name, place) for name in written if name.lower() not in own]

    def mark(self, tables: Iterable[str]) -> Mark | None:
        """The decimal mark of these tables' text, if they agree on one."""
        marks = {self.raw[table].mark for table in tables if table in self.raw}
        return marks.pop() if len(marks) == 1 else None

    def no_such_column(self, written: str, tables: Iterable[str], known: Iterable[str] = ()) -> str:
        tables = list(dict.fromkeys(tables))
        names = list(known) or [name for table in tables for name in self.columns[table]]
        near = did_you_mean(written, names)
        if len(tables) == 1:
            own = [name for name in self.columns[tables[0]] if not name.startswith("source_")]
            where = self.raw[tables[0]].pieces[0].file if tables[0] in self.raw else "It"
            near += f" {where} has {listed(map(quoted, own), 30)}."
        return f"{quoted(written)} is no column of {' or '.join(tables) or 'any table here'}.{near}"

    def in_words(self, error: QueryError, parsed: Parsed | None, tables: Iterable[str]) -> str:
        tables = list(tables)
        lines = str(error).partition("\n\nLINE")[0].splitlines()
        first = re.sub(r"^[A-Z][\w ]* Error: ", "", lines[0])[:400]
        if written := unknown_column(error):
            return self.no_such_column(written, tables)
        if lines[0].startswith("Parser"):
            return (
                f"This is not valid SQL: {first}. Text goes in 'single' quotation marks, and a column's name with "
                'spaces or signs in "double" ones.'
            )
        first = re.split(r"\. You might need| - an explicit cast|\. Use TRY| when casting from source", first)[0]
        advice = f" {lines[1]}" if lines[0].startswith("Catalog") and len(lines) > 1 else ""
        used = {reference.parts[-1].lower() for reference in parsed.references} if parsed else set()
        texts = [
            (table, name)
            for table in tables
            for name, kind in self.columns[table].items()
            if kind == "VARCHAR" and name.lower() in used and table in self.raw
        ]
        if re.search("VARCHAR|convert string", first) and texts:
            kind = (
                "date"
                if re.search(r"DATE|TIMESTAMP|INTERVAL|(year|month|week|quarter|strftime|date_\w+)\(", first)
                else "number"
            )
            names = listed(dict.fromkeys(quoted(name) for _, name in texts), 8)
            example = f", as in `types: {{{texts[0][1]}: {kind}}}` for {texts[0][0]}" if len(texts) == 1 else ""
            advice = f" {names} {'is' if len(texts) == 1 else 'are'} text until `types` says otherwise{example}."
        elif "aggregate" in first or "GROUP BY" in first:
            advice = (
                " Sums over several rows need `sql`. Repeated rows of demand, bom and history add up by themselves."
            )
        return f"{first.rstrip('.!')}.{advice}"


def unknown_column(error: QueryError) -> str | None:
    found = _UNKNOWN_COLUMN.search(str(error).partition("\n")[0])
    return next(filter(None, found.groups())) if found else None
