"""Run a mapping: make the rows of each item from the raw tables."""

import re
from collections.abc import Callable, Collection
from contextlib import closing
from dataclasses import dataclass, field, replace

import polars as pl

from prodnet.model.problems import InputError, Problem, errors
from prodnet.model.schema.inputs import INPUTS
from prodnet.pipelines.mapping.catalog import Catalog, UnreadError
from prodnet.pipelines.mapping.engine import Engine, LimitError, QueryError
from prodnet.pipelines.mapping.exports import Exports, declaration_of, read_exports
from prodnet.pipelines.mapping.lineage import TYPED, table_meant, tables_read
from prodnet.pipelines.mapping.mapping import Mapping
from prodnet.pipelines.mapping.part import Part
from prodnet.pipelines.mapping.query import run_query
from prodnet.pipelines.mapping.raw_data import RawData
from prodnet.pipelines.mapping.readings import open_readings
from prodnet.pipelines.mapping.spec import Item
from prodnet.pipelines.mapping.steps import run_steps
from prodnet.pipelines.read.names import LINEAGE
from prodnet.pipelines.scenario.scenario import Scenario
from prodnet.pipelines.tables.titles import is_a_currency, is_a_measure

_LONG = 200_000
Typed = Callable[[str], pl.DataFrame | None]
"""Gives a table of `data`, or None if it cannot be read."""


@dataclass
class Mapped:
    mapping: Mapping = field(default_factory=Mapping)
    raw: dict[str, RawData] = field(default_factory=dict)
    parts: list[Part] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def blamed(self, problem: Problem) -> Problem:
        """A problem that the checks found in a mapped row, which then names the mapping's line too."""
        parts = [part for part in self.parts if part.place.table == problem.table and part.rows is not None]
        for part in parts:
            place = part.places.get(problem.column or "", part.place)
            if problem.file == part.label:
                row = f" (row {problem.row} of the query's result)" if problem.row else ""
                return replace(problem, file=place.document.file, row=place.line, message=problem.message + row)
            here = {"source_file": problem.file} | ({"source_row": problem.row} if problem.row else {})
            if (
                problem.file
                and part.rows is not None
                and part.rows.select("source_file", "source_row").filter(**here).height
            ):
                raw = self.raw.get(part.source or "") or self._raw_of(problem.file)
                return place.blame(raw.with_sheet(problem) if raw else problem)
        if parts and not problem.file:
            whole = self.mapping.places[str(problem.table)]
            return replace(problem, file=whole.document.file, row=whole.line)
        return problem

    def raw_table_of(self, part: Part) -> pl.Expr:
        """For each of its rows, the raw table that `source_file` and `source_row` lead to."""
        if part.source:
            return pl.lit(part.source)
        read = [self.raw[name] for name in sorted(tables_read(part.item, self.mapping)) if name in self.raw]
        pairs = [(piece.file, raw.name) for raw in read for piece in raw.pieces]
        files = [file for file, _ in pairs]
        names = {file: name for file, name in pairs if files.count(file) == 1}
        return pl.col("source_file").replace_strict(names, default=None, return_dtype=pl.String)

    def _raw_of(self, file: str) -> RawData | None:
        found = [raw for raw in self.raw.values() if any(piece.file == file for piece in raw.pieces)]
        return found[0] if len(found) == 1 else None


def run_mapping(
    scenario: Scenario,
    mapping: Mapping,
    exports: Exports | None,
    in_data: Collection[str],
    typed: Typed,
    only: Collection[str] | None = None,
) -> Mapped:
    """Without `exports`, the ones that are needed are read here.

    `only` names the input tables, and as `raw.NAME` the raw ones, that are wanted. By default all are.
    """
    items = [pair for name, own in mapping.items.items() if only is None or name in only for pair in own]
    parts = [Part(item, place) for item, place in items]
    needed = {table for part in parts for table in tables_read(part.item, mapping)}
    wanted = None if only is None else needed | {name for name in mapping.raw_names if f"raw.{name}" in only}
    stated = [p for p in mapping.problems if only is None or p.table in (*only, *(f"raw.{name}" for name in needed))]
    if exports and exports.declaration != declaration_of(mapping):
        message = "The mapping's `raw` has changed since the asset `exports` read it. Run the scenario anew."
        raise InputError(scenario.problem(("sources",), message))
    with closing(Engine()) as engine:
        exports = exports or read_exports(scenario, mapping, wanted)
        raw, problems = exports.tables, exports.problems
        mapped = Mapped(mapping, raw, parts, stated + problems)
        catalog = Catalog(mapping, engine, raw, set(INPUTS) - set(in_data))
        for table in sorted(needed):
            frame = typed(table.removeprefix(TYPED)) if table.startswith(TYPED) else table in raw and raw[table].frame
            if isinstance(frame, pl.DataFrame):
                mapped.problems += _load(catalog, table, frame, [part.item for part in parts])
        for part in parts:
            goes_on = _run(catalog, part)
            mapped.problems += part.problems
            if not goes_on:
                break
    if any(part.rows is None for part in parts) and not errors(mapped.problems):
        unread = next(part for part in parts if part.rows is None)
        mapped.problems.append(unread.place.problem("This needs a table of `data` that cannot be read."))
    return mapped


def _load(catalog: Catalog, table: str, frame: pl.DataFrame, items: list[Item]) -> list[Problem]:
    """The cells of a long table's columns that no item can reach are left behind."""
    text, unused = "".join(item.model_dump_json().lower() for item in items), []
    if frame.height > _LONG and not re.search(r'\*|select|columns\(|"unpivot":\{', text):
        lookups = (lookup for item in items for lookup in item.lookups.values())
        is_cited = table not in catalog.raw or bool(catalog.raw[table].spoiled_rows)
        is_cited = is_cited or any(table_meant(lookup.source, catalog.mapping) == table for lookup in lookups)
        simple = (name for name in frame.columns if re.fullmatch(r"[\w ]+", name))
        simple = (name for name in simple if not (is_a_measure(name) or is_a_currency(name)))
        unused = [name for name in simple if name.lower() not in text and not (is_cited and name in LINEAGE)]
    try:
        catalog.load(table, frame, unused)
    except (QueryError, LimitError) as error:
        place = (
            catalog.mapping.raw[table][1]
            if table in catalog.mapping.raw
            else next(iter(catalog.mapping.places.values()))
        )
        problem = place.problem(f"DuckDB cannot hold {table}: {str(error).splitlines()[0]}.")
        if isinstance(error, LimitError):
            raise InputError(problem) from None
        return [problem]
    return []


def _run(catalog: Catalog, part: Part) -> bool:
    """Whether the engine can go on."""
    try:
        catalog.engine.start_clock()
        (run_steps if part.item.sql is None else run_query)(catalog, part)
        part.problems += open_readings(catalog, part)
    except InputError as error:
        part.problems += error.problems
    except UnreadError:
        pass
    except QueryError as error:
        part.problems.append(part.place.problem(catalog.in_words(error, None, ())))
    except LimitError as error:
        message = f"This {error}. Look for a join that lacks a condition, or filter or sum up the rows first."
        part.problems.append(part.place.problem(message))
        return False
    return True
