"""The verification step: from rows and changes to a network, with every problem found on the way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from model.frames import Tables, among
from model.network.changes import Change, apply_changes
from model.network.expand import row_schema
from model.network.network import Network
from model.problems import InputError, Problem, errors
from model.schema.inputs import INPUTS, reference
from model.settings import Options
from validation.data_docs import data_docs
from validation.expectations import Validated, Validator
from validation.ignored import without_ignored_cells
from validation.impossible import lane_check, limit_checks, source_check
from validation.magnitudes import magnitude_check
from validation.rows import Check, Rows
from validation.structure import bom_check, override_checks, structure_checks
from validation.suites import suite
from validation.suspicious import suspicions


@dataclass(frozen=True)
class Verified:
    network: Network | None
    """Fit to plan with only if no problem is an error."""
    problems: list[Problem]
    validated: list[Validated]


def typed_tables(tables: dict[str, Rows]) -> Tables:
    return _typed(without_ignored_cells(tables)[0])


def _typed(tables: dict[str, Rows]) -> Tables:
    return {
        name: tables[name].typed if name in tables else pl.DataFrame(schema=row_schema(table))
        for name, table in INPUTS.items()
    }


def verify(tables: dict[str, Rows], unreadable: set[str], changes: Sequence[Change], options: Options) -> Verified:
    """A check is left out only where another problem would make its findings mere echoes."""
    tables, problems = without_ignored_cells(tables)
    validator, rows = Validator(), _typed(tables)
    declared = {name: frame for name, frame in rows.items() if name not in unreadable}
    problems += [p for table in tables.values() for p in validator.validate_rows(table, list(suite(table, declared)))]
    doubtful = unreadable | validator.doubtful
    doubtful |= {name for name, table in INPUTS.items() if any(set(c.refers) & unreadable for c in table.columns)}
    network = None
    checks: list[Check] = []
    try:
        rows = _identifiable(rows)
        checks += override_checks(_with_added_rows(rows, changes), doubtful)
        stated, refused = apply_changes(rows, [change for change in changes if change.table not in doubtful])
        checks.append(Check("has changes that all apply", refused))
        for changed in _changed_rows(stated) if changes else ():
            problems += _once_per_change(
                validator.validate_rows(changed, list(suite(changed, {n: stated[n] for n in declared})))
            )
        doubtful |= validator.doubtful
        network = Network(_identifiable(stated), options)
        checks += _network_checks(
            network, doubtful, {name: rows.file for name, rows in tables.items()}, bool(errors(problems))
        )
    except InputError as error:
        problems += error.problems
    problems += validator.validate_checks(checks)
    return Verified(network, [_with_sheet(problem, tables) for problem in problems], validator.validated)


def verify_with_page(
    title: str,
    tables: dict[str, Rows],
    unreadable: set[str],
    changes: Sequence[Change],
    options: Options,
    earlier: list[Problem],
) -> tuple[Network | None, list[Problem], str]:
    """The network, all problems and the Data Docs, which hold no object of Great Expectations."""
    verified = verify(tables, unreadable, changes, options)
    problems = earlier + verified.problems
    return verified.network, problems, data_docs(title, verified.validated, problems)


def _network_checks(network: Network, doubtful: set[str], files: dict[str, str], flawed: bool) -> Iterator[Check]:
    """`flawed` says that some cell is wrong, and so may be blank."""

    def sound(*names: str) -> bool:
        return not doubtful.intersection(names)

    bom = bom_check(network)
    yield bom
    if sound("periods", "plants", "products"):
        yield from structure_checks(network, files)
    if sound("periods", "plants"):
        yield from limit_checks(network)
    if sound("periods", "plants", "products", "deliveries"):
        yield lane_check(network)
    if sound("periods", "plants", "products", "routings", "supply", "external") and not bom.problems:
        yield source_check(network)
    if not doubtful and not bom.problems:
        yield magnitude_check(network)
    if not doubtful:
        yield from suspicions(network, costable=not bom.problems and not flawed)


def _with_added_rows(rows: Tables, changes: Sequence[Change]) -> Tables:
    """Added rows obey the rules for rows in files."""
    rows = dict(rows)
    for change in changes:
        if change.add is not None:
            rows[change.table] = pl.concat([change.add, rows[change.table]])
    return rows


def _identifiable(rows: Tables) -> Tables:
    """Without the rows whose keys are missing or unknown."""
    kept: Tables = {}
    for name, table in INPUTS.items():
        frame = rows[name].drop_nulls([key for key in table.keys if table[key].required])
        for column in table.columns:
            if column.key and column.refers:
                known = pl.concat(kept[target].select(**reference(column, target)) for target in column.refers)
                named = frame.select(known.columns).drop_nulls().unique()
                if among(named, known, known.columns).height < named.height:
                    frame = pl.concat([frame.filter(pl.col(column.name).is_null()), among(frame, known, known.columns)])
        kept[name] = frame
    return kept


def _changed_rows(stated: Tables) -> Iterator[Rows]:
    for name, frame in stated.items():
        touched = pl.col("changed_by").is_not_null()
        if name == "plants":  # a removed period may be the one that a date names
            dates = pl.col("open_in", "close_in")
            touched |= pl.any_horizontal(~dates.is_in(stated["periods"]["period"].implode()))
        if (changed := frame.filter(touched)).height:
            cells = changed.select(INPUTS[name].names)
            readable = cells.select(
                pl.repeat(None, pl.len(), dtype=pl.String).alias(column) for column in cells.columns
            )
            yield Rows(name, changed, readable, cells, from_file=False)


def _once_per_change(problems: list[Problem]) -> list[Problem]:
    """A change to one file row shows in every period and product that the row stands for."""
    first = {(p.file, p.row, p.column): p for p in reversed(problems) if p.row}
    return list(reversed(first.values()))


def _with_sheet(problem: Problem, tables: dict[str, Rows]) -> Problem:
    rows = tables.get(problem.table or "")
    return replace(problem, sheet=rows.sheet) if rows and rows.file == problem.file else problem
