"""A scenario's input tables, typed and mapped, before any check."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import polars as pl

from prodnet.model.frames import result
from prodnet.model.problems import InputError, Problem, errors
from prodnet.model.schema.inputs import INPUTS
from prodnet.pipelines.mapping.exports import Exports
from prodnet.pipelines.mapping.handover import as_rows, control_totals, grouped
from prodnet.pipelines.mapping.mapped import Mapped, run_mapping
from prodnet.pipelines.mapping.mapping import Mapping, load_mapping
from prodnet.pipelines.mapping.part import Part
from prodnet.pipelines.read.names import LINEAGE
from prodnet.pipelines.read.raw_table import RawTable
from prodnet.pipelines.scenario.scenario import Scenario
from prodnet.pipelines.tables.cells import parse_tables
from prodnet.pipelines.tables.folder import Sources, read_sources
from prodnet.pipelines.tables.phantoms import resolve_phantoms
from prodnet.pipelines.warehouse.contents import Content
from prodnet.validation.rows import Rows


@dataclass
class Reading:
    typed: dict[str, RawTable] = field(default_factory=dict)
    """The files of `data`."""
    mapped: Mapped = field(default_factory=Mapped)
    tables: dict[str, Rows] = field(default_factory=dict)
    incomplete: set[str] = field(default_factory=set)
    """Tables that are missing, or lack rows that could not be read."""
    problems: list[Problem] = field(default_factory=list)
    contents: list[Content] = field(default_factory=list)
    """The raw and the mapped rows, for the warehouse."""
    files: pl.DataFrame = field(default_factory=lambda: result("sources"))
    counts: pl.DataFrame = field(default_factory=lambda: result("mappings"))


def read_input(scenario: Scenario, exports: Exports | None = None, only: Collection[str] | None = None) -> Reading:
    """Without `exports`, they are read here. With `only`, nothing is read or mapped but for these tables."""
    mapping = load_mapping(scenario)
    data = _read_data(scenario, mapping)
    keys = scenario.keys

    @cache
    def parsed(periods: tuple[str, ...] = ()) -> tuple[dict[str, Rows], list[Problem]]:
        return parse_tables(data.tables, keys.decimal_mark, list(periods), mapping.places)

    def typed(name: str) -> pl.DataFrame | None:
        rows = parsed()[0].get(name)
        return rows.typed.select(*rows.table.names, *LINEAGE) if rows else None

    wanted = None if only is None else {*only, *["periods"] * any(INPUTS[n].dated for n in only if n in INPUTS)}
    mapped = run_mapping(scenario, mapping, exports, data.tables, typed, wanted) if keys.sources else Mapped()
    reading = Reading(data.tables, mapped)
    reading.problems = [*data.problems, *(p for raw in data.tables.values() for p in raw.problems), *mapped.problems]
    # Periods come first, as the other tables' spellings of a period are matched to them.
    stacks = {"periods": _mapped_rows(reading, "periods", scenario, [])}
    periods = [period for rows in stacks["periods"] for period in rows.typed["period"].drop_nulls().unique()]
    own, warnings = parsed(tuple(periods)) if periods else parsed()
    periods += own["periods"].typed["period"].drop_nulls().to_list() if "periods" in own else []
    reading.problems += warnings
    for name in INPUTS:
        stack = stacks[name] if name in stacks else _mapped_rows(reading, name, scenario, list(dict.fromkeys(periods)))
        if name in own and (name not in mapping.places or name in mapping.stacks_typed):
            stack.insert(mapping.stacks_typed.get(name, 0), own[name])
        if stack:
            reading.tables[name] = _stacked(stack)
        elif name in data.tables or name in mapping.places or not INPUTS[name].optional:
            reading.incomplete.add(name)
    reading.incomplete |= {p.table for p in errors(data.problems) if p.table and p.table not in reading.tables}
    reading.incomplete |= {p.table for p in errors(mapping.problems) if p.table and p.table in INPUTS}
    reading.incomplete |= {name for name in mapping.places if name in data.tables and name not in own}
    _record(reading, scenario, own)
    if not reading.incomplete & {"products", "bom"}:
        reading.problems += resolve_phantoms(reading.tables)
    return reading


def _read_data(scenario: Scenario, mapping: Mapping) -> Sources:
    """The tables of `data`, with files named as seen from the scenario."""

    def relabelled(problems: list[Problem]) -> list[Problem]:
        return [replace(problem, file=problem.file and scenario.label(problem.file)) for problem in problems]

    if scenario.data is None:
        advice = "Add it under `tables` in the mapping, or type it into a file of the folder that `data` names."
        lacking = [name for name, table in INPUTS.items() if not table.optional]
        stated = scenario.problem(("sources",), "")
        data = Sources({}, [replace(stated, table=n, message=f"The table {n} is missing. {advice}") for n in lacking])
    else:
        try:
            data = read_sources(scenario.data, scenario.keys.encoding, scenario.keys.ignore)
        except InputError as error:
            raise InputError(*relabelled(error.problems)) from None
        for raw in data.tables.values():
            raw.file, raw.problems = scenario.label(raw.file), relabelled(raw.problems)
        data.problems = relabelled(data.problems)
    exports = {scenario.label(path) for name in mapping.raw for path in mapping.files(name)}
    problems = [
        problem
        for problem in data.problems
        if (problem.table in data.tables or problem.table not in mapping.places)
        and (problem.sheet or problem.file not in exports)
    ]
    for name, place in mapping.places.items():
        if name in data.tables and name not in mapping.stacks_typed:
            message = (
                f"The table {name} is also in {data.tables[name].file}. Keep one of the two, or make this a list "
                "with the word `typed` in it, to use the rows of both."
            )
            problems.append(place.problem(message))
        elif name in mapping.stacks_typed and name not in data.tables:
            problems.append(place.problem(f"The list holds `typed`, and `data` has no table {name}. Add it there."))
    return Sources(data.tables, problems)


def _mapped_rows(reading: Reading, name: str, scenario: Scenario, periods: list[str]) -> list[Rows]:
    stack = []
    for part in reading.mapped.parts:
        if part.table.name != name:
            continue
        if part.rows is None or not part.whole:
            reading.incomplete.add(name)
        if part.rows is not None:
            rows, problems = as_rows(part, scenario.keys.decimal_mark, periods)
            part.rows = rows.typed
            totals = list(control_totals(part, rows))
            reading.problems += [*map(reading.mapped.blamed, problems), *totals]
            rows, problems = grouped(part, rows)
            reading.problems += map(reading.mapped.blamed, problems)
            stack.append(rows)
    return stack


def _stacked(stack: list[Rows]) -> Rows:
    if len(stack) == 1:
        return stack[0]
    frames = {
        part: pl.concat([getattr(rows, part) for rows in stack], how="diagonal_relaxed")
        for part in ("typed", "unreadable", "written", "signed")
    }
    return replace(next((rows for rows in stack if rows.sheet), stack[0]), **frames)


def _record(reading: Reading, scenario: Scenario, typed: dict[str, Rows]) -> None:
    mapped = reading.mapped
    documents = [*scenario.documents, *reversed(mapped.mapping.documents)]
    files = [("scenario", document.file, None, document.sha256, None) for document in documents]
    rows: list[tuple[object, ...]] = [
        (name, raw.file, raw.sheet, raw.sha256, typed[name].typed.height if name in typed else 0)
        for name, raw in reading.typed.items()
    ]
    for raw in mapped.raw.values():
        for piece in raw.pieces:
            reading.contents.append(content := Content("raw", raw.name, piece.cells, piece.file))
            rows.append(
                (f"raw.{raw.name}", piece.file, piece.sheet, piece.sha256 or content.digest, piece.cells.height)
            )
    reading.files = pl.DataFrame([*files, *rows], schema=reading.files.schema, orient="row")
    done = [(part, part.rows) for part in mapped.parts if part.rows is not None]
    reading.counts = result("mappings", [_counted(part, frame.height) for part, frame in done])
    for part, frame in done:
        stored = frame.select(*part.table.names, mapped.raw_table_of(part).alias("raw_table"), *LINEAGE)
        reading.contents.append(Content("mapped", part.table.name, stored))


def _counted(part: Part, kept: int) -> dict[str, object]:
    return {
        "table_name": part.table.name,
        "raw_table": part.source,
        "rows_read": part.rows_read,
        "rows_dropped": None if part.rows_read is None else part.rows_read - kept,
        "rows_kept": kept,
    }


def what_became(count: dict[str, Any]) -> str:
    """A row of `results.mappings`, in words."""
    if count["rows_read"] is None:
        return f"{count['table_name']}: a query gave {count['rows_kept']:,} rows."
    return (
        f"{count['table_name']}: {count['rows_read']:,} rows read from {count['raw_table']}, "
        f"{count['rows_dropped']:,} dropped, {count['rows_kept']:,} kept."
    )
