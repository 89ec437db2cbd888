"""Connections to DuckDB, and text that stays text in SQL."""

import re
from pathlib import Path

import duckdb

PARQUET = "(FORMAT parquet, PARQUET_VERSION 'V1')"


def connect(database: Path | str = ":memory:", **config: str) -> duckdb.DuckDBPyConnection:
    """DuckDB, kept from downloading extensions by itself."""
    connection = duckdb.connect(str(database), config={"autoinstall_known_extensions": "false", **config})
    connection.execute("SET enable_progress_bar = false")
    return connection


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def glob_literal(folder: Path, pattern: str) -> str:
    """The files of a folder, whatever signs its own name holds."""
    return literal(re.sub(r"([\[*?])", r"[\1]", folder.as_posix()) + f"/{pattern}")
