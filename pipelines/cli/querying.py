"""`prodnet sql`."""

import csv
import json
import math
import sys
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb

from prodnet.model.problems import InputError, Problem
from prodnet.pipelines.actions.query import answering

_TABLE_ROWS = 1000


def print_query(folder: Path, query: str, as_csv: bool, as_json: bool) -> None:
    require_one_format(as_csv, as_json)
    with answering(folder, query) as answer:
        print_answer(answer, as_csv, as_json)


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
