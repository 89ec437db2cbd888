"""`prodnet sql`. It builds the views afresh in memory, so a client that holds the warehouse is never in its way."""

import csv
import json
import math
import re
import sys
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb

from prodnet.model.problems import InputError, Problem
from prodnet.pipelines.warehouse.shelf import shelf_statements, shelved_tables
from prodnet.pipelines.warehouse.sql import connect
from prodnet.pipelines.warehouse.views import SCHEMAS, ensure_seed, ensure_warehouse, latest_statements, view_statements
from prodnet.pipelines.warehouse.workspace import Workspace

_TABLE_ROWS = 1000
_ABOUT_THE_CATALOG = re.compile(r"information_schema|duckdb_|pg_catalog|sqlite_master|\b(show|pragma)\b", re.IGNORECASE)


def print_query(folder: Path, query: str, as_csv: bool, as_json: bool) -> None:
    require_one_format(as_csv, as_json)
    workspace = Workspace.open(folder, create=False)
    ensure_seed(workspace)
    with suppress(OSError):  # a read-only copy can still be queried
        ensure_warehouse(workspace)
    with connect(temp_directory=str(workspace.cache / "spill")) as db:
        whole = bool(_ABOUT_THE_CATALOG.search(query))
        named = set(re.findall(r"\w+", query.lower())) & {name for tables in SCHEMAS.values() for name in tables}
        shelved = bool(re.search(r"""\b(all_)?(raw|mapped)\b""", query, re.IGNORECASE))
        if whole or shelved or re.search(r"all_(results|inputs)", query, re.IGNORECASE):
            db.execute(";".join(view_statements(workspace, None if whole else named, comments=whole)))
        else:
            db.execute(";".join(latest_statements(workspace, named)))
        if whole or shelved:
            db.execute(";".join(shelf_statements(workspace)))
        try:
            answer = db.execute(query)
            if answer is None or answer.description is None:
                raise InputError(Problem("The query is empty."))
            print_answer(answer, as_csv, as_json)
        except duckdb.CatalogException as error:
            tables = "; ".join(f"{schema}: {', '.join(declared)}" for schema, declared in SCHEMAS.items())
            for schema, names in shelved_tables(workspace).items():
                tables += f"; {schema}: {', '.join(names)}"
            hint = f"\nWrite schema.table. The tables are, in {tables}." if "Table with name" in str(error) else ""
            raise InputError(Problem(f"{str(error).splitlines()[0]}{hint}")) from None
        except duckdb.Error as error:
            raise InputError(Problem(str(error))) from None


def require_one_format(as_csv: bool, as_json: bool) -> None:
    if as_csv and as_json:
        raise InputError(Problem("Choose one of --csv and --json."))


def print_answer(answer: duckdb.DuckDBPyConnection, as_csv: bool, as_json: bool) -> None:
    names = [column[0] for column in answer.description]
    (_print_json if as_json else _print_csv if as_csv else _print_table)(names, answer)


def _print_json(names: list[str], answer: duckdb.DuckDBPyConnection) -> None:
    keys = [name if name not in names[:index] else f"{name}_{index}" for index, name in enumerate(names)]
    print(json.dumps([dict(zip(keys, map(_jsonable, row), strict=True)) for row in answer.fetchall()], default=str))


def _jsonable(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _print_csv(names: list[str], answer: duckdb.DuckDBPyConnection) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(_inert, names))
    while rows := answer.fetchmany(10_000):
        writer.writerows(map(_inert, row) for row in rows)


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value


def _print_table(names: list[str], answer: duckdb.DuckDBPyConnection) -> None:
    from prodnet.pipelines.cli.console import print_table, say

    rows = answer.fetchmany(_TABLE_ROWS + 1)
    print_table(
        names,
        ([_jsonable(value) if isinstance(value, Decimal) else value for value in row] for row in rows[:_TABLE_ROWS]),
    )
    say(
        f"The first {_TABLE_ROWS:,} rows; --csv and --json give all."
        if len(rows) > _TABLE_ROWS
        else f"{len(rows):,} row{'s' * (len(rows) != 1)}"
    )
