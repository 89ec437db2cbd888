"""`prodnet preview`: raw tables, and input tables after their changes, with no checks across tables and no solve."""

import polars as pl

from prodnet.model.frames import Tables
from prodnet.model.network.applying import apply_changes
from prodnet.model.network.expand import expand
from prodnet.model.network.network import Network
from prodnet.model.problems import SHOWN, InputError, Problem, did_you_mean, errors, listed, quoted, with_count
from prodnet.model.schema.inputs import INPUTS
from prodnet.pipelines.cli.console import err, plain
from prodnet.pipelines.cli.querying import print_answer, require_one_format
from prodnet.pipelines.mapping.lineage import tables_read
from prodnet.pipelines.mapping.mapping import Mapping, load_mapping
from prodnet.pipelines.read.names import LINEAGE, recognise
from prodnet.pipelines.runs.reading import Reading, read_input
from prodnet.pipelines.scenario.changes import typed_changes
from prodnet.pipelines.scenario.locate import require_file, scenario_folder
from prodnet.pipelines.scenario.scenario import Scenario, load_scenario
from prodnet.pipelines.warehouse.sql import connect
from prodnet.validation.rows import Rows
from prodnet.validation.verify import typed_tables


def print_preview(reference: str, table: str | None, as_csv: bool, as_json: bool) -> int:
    """The exit code is 2 if what is shown has an error. Problems go to standard error."""
    require_one_format(as_csv, as_json)
    scenario = load_scenario(require_file(reference, scenario_folder()), need_data=False)
    mapping = load_mapping(scenario)
    name = table and _table_meant(table, mapping)
    reading = read_input(
        scenario if scenario.data and scenario.data.exists() else scenario.without_data(),
        only=[name] if name and not (scenario.changes and name in INPUTS) else None,
    )
    changed, refused = _changed(scenario, reading)
    shown = [name] if name else [*(f"raw.{raw}" for raw in mapping.raw_names), *mapping.places, *reading.typed]
    behind = {f"raw.{raw}" for item, _ in mapping.items.get(name or "", []) for raw in tables_read(item, mapping)}
    problems = [p for p in reading.problems if p.table in (*shown, *behind) or (not name and p.table is None)]
    problems += [reading.mapped.blamed(p) for n in shown if n in reading.tables for p in _unreadable(reading.tables[n])]
    problems += [problem for problem in refused if not name or name in INPUTS]
    frame = changed.get(name, _rows(reading, name)) if name else _counts(reading, changed)
    if after := [own for own in changed if not name or own == name]:
        err.print(f"With the scenario's changes, and so with a row for each period and product: {listed(after, 30)}.")
    if frame is not None:
        with connect() as db:
            db.register("shown", frame.to_arrow())
            print_answer(db.execute("SET TimeZone = 'UTC'; FROM shown"), as_csv, as_json)
    elif not errors(problems):
        problems += (
            errors(reading.problems) if name in mapping.places else [Problem(f"The scenario has no table {name}.")]
        )
    for problem in sorted(problems, key=lambda problem: problem.severity, reverse=True):
        err.print(plain(f"{problem.severity}: {problem}"), style="red" if problem.severity == "error" else "yellow")
    if not name and (lacking := [n for n, own in INPUTS.items() if not own.optional and n not in shown]):
        err.print(f"A plan also needs {listed(lacking, 20)}.")
    return 2 if errors(problems) else 0


def _table_meant(written: str, mapping: Mapping) -> str:
    schema, _, name = written.rpartition(".")
    if schema.lower() in ("", "mapped") and (ours := recognise(name, INPUTS)):
        return ours
    if schema.lower() in ("", "raw") and (raw := mapping.raw_name(name)):
        return f"raw.{raw}"
    known = [*(f"raw.{raw}" for raw in mapping.raw_names), *INPUTS]
    raise InputError(
        Problem(f"{quoted(written)} is no table.{did_you_mean(written, known)} There are {listed(known, 60)}.")
    )


def _changed(scenario: Scenario, reading: Reading) -> tuple[Tables, list[Problem]]:
    """The expanded tables that the scenario's changes make a difference to, and the changes that cannot be made."""
    if not scenario.changes:
        return {}, []
    rows = typed_tables(reading.tables)
    changes, refused = typed_changes(
        scenario, rows["periods"]["period"].drop_nulls().unique(maintain_order=True).to_list()
    )
    before, (after, failed) = (
        expand(rows),
        apply_changes(rows, [c for c in changes if c.table not in reading.incomplete]),
    )
    order = pl.col("period").replace_strict(
        Network(after, scenario.keys.options).position, default=None, return_dtype=pl.Int64
    )
    changed = {}
    for name, table in INPUTS.items():
        if not (frame := after[name]).equals(before[name]):
            written = reading.tables[name].written.columns if name in reading.tables else []
            touched = {column for change in changes if change.table == name for column in change.columns}
            filled = [c.name for c in table.columns if frame[c.name].ne_missing(c.default).any()]
            frame = frame.sort(*table.undated_keys, order) if table.dated else frame
            changed[name] = frame.select(
                *(c for c in table.names if c in {*written, *touched, *filled}), *LINEAGE, "changed_by"
            )
    return changed, [*refused, *failed]


def _rows(reading: Reading, name: str) -> pl.DataFrame | None:
    if name.startswith("raw."):
        raw = reading.mapped.raw.get(name.removeprefix("raw."))
        return raw.frame if raw else None
    rows = reading.tables.get(name)
    if rows is None:
        return None
    return rows.typed.select(*[own for own in rows.table.names if own in rows.written.columns], *LINEAGE)


def _counts(reading: Reading, changed: Tables) -> pl.DataFrame:
    """A table that could not be read has no count."""
    mapping, raws = reading.mapped.mapping, reading.mapped.raw
    lines: list[tuple[object, ...]] = []
    for name in mapping.raw_names:
        files = listed([piece.file for piece in raws[name].pieces], 2) if name in raws else None
        lines.append((f"raw.{name}", raws[name].height if name in raws else None, None, None, files))
    for name in INPUTS:
        if name in mapping.places or name in reading.typed or name in changed:
            own = reading.counts.filter(table_name=name)
            read, dropped = (None if own[c].is_null().all() else own[c].sum() for c in ("rows_read", "rows_dropped"))
            origins = [item.source or "sql" for item, _ in mapping.items.get(name, [])]
            origins += [reading.typed[name].file] if name in reading.typed else []
            count = reading.tables[name].typed.height if name in reading.tables else None
            if name in changed:
                count, origins = changed[name].height, [*origins, "changes"]
            lines.append((name, count, read, dropped, listed(dict.fromkeys(origins)) or None))
    columns = {
        "table_name": pl.String,
        "rows": pl.Int64,
        "rows_read": pl.Int64,
        "rows_dropped": pl.Int64,
        "origin": pl.String,
    }
    return pl.DataFrame(lines, schema=columns, orient="row")


def _unreadable(rows: Rows) -> list[Problem]:
    """Such a cell shows as a blank, which must not pass for its value."""
    problems = []
    for reasons in rows.unreadable:
        wrong = rows.typed.select(*LINEAGE, reason=reasons).drop_nulls("reason")
        shown = [
            Problem(reason, table=rows.name, file=file, row=row, column=reasons.name)
            for file, row, reason in wrong.head(SHOWN).iter_rows()
        ]
        problems += with_count(shown, wrong.height)
    return problems
