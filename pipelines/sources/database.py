"""Read raw tables from a database, through SQLAlchemy. Nothing is written, and no password leaves this file."""

import os
import re
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from datetime import time as time_of_day
from decimal import Decimal
from typing import Any
from urllib.parse import quote, quote_plus

import polars as pl
import sqlalchemy as sa

from model.problems import InputError, did_you_mean, quoted
from pipelines.ingest import limits as file_limits
from pipelines.sources import limits
from pipelines.sources.files import with_own_types
from pipelines.sources.mapping import Place
from pipelines.sources.raw_data import Piece, column_named
from pipelines.sources.spec import RawSpec
from pipelines.sources.typed_columns import as_written

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_NOT_CODE = re.compile(r"--[^\n]*|/\*.*?\*/|'(?:[^']|'')*'|\"[^\"]*\"", re.DOTALL)
_SECRET = re.compile(r"pass|pwd|secret|token|key|odbc_connect|dsn|conninfo", re.IGNORECASE)
_EXTRAS = {"postgresql": "postgres", "mysql": "mysql", "mariadb": "mysql", "mssql": "mssql"}
_DRIVERS = {"postgres": "postgresql+psycopg", "postgresql": "postgresql+psycopg", "mysql": "mysql+pymysql"}
"""Those that our extras install, for an address that names none."""
_BATCH = 50_000
_PLAIN: dict[type, Any] = {
    bool: pl.Boolean,
    int: pl.Int64,
    float: pl.Float64,
    Decimal: pl.Float64,
    str: pl.String,
    date: pl.Date,
    datetime: pl.Datetime("us"),
    time_of_day: pl.Time,
    timedelta: pl.Duration("us"),
}
_POSTGRES_TYPES = {16: bool, 1082: date, 1114: datetime, 1184: datetime, 700: float, 701: float, 1700: Decimal}
_POSTGRES_TYPES |= dict.fromkeys((20, 21, 23), int)


class Databases:
    """One connection for each address, so that its tables are read in one transaction."""

    def __init__(self) -> None:
        self._open: dict[sa.URL, sa.Connection | str] = {}
        """Or why there is none: a login that was refused is not tried again."""

    def read(self, name: str, spec: RawSpec, place: Place) -> Piece:
        url = _address(spec.database or "", place.at("database"))
        if spec.query is not None:
            _require_select(spec.query, place.at("query"))
        connection = self._open[url] = self._open.get(url) or _connect(url)
        if isinstance(connection, str):
            raise InputError(place.at("database").problem(connection))
        place = place.at("query" if spec.table is None else "table")
        try:
            with warnings.catch_warnings(action="ignore"):
                return Piece(spec.table or name, _rows(connection, spec, place))
        except InputError:
            raise
        except Exception as error:  # drivers raise what they like
            lost = getattr(error, "connection_invalidated", False) or connection.invalidated
            what = "The connection to the database was lost" if lost else "The database did not give these rows"
            message = f"{what}: {_cause(error, url)} Nothing that was read of them is used."
            self._release(self._open.pop(url))
        raise InputError(place.problem(message))

    def close(self) -> None:
        while self._open:
            self._release(self._open.popitem()[1])

    @staticmethod
    def _release(connection: sa.Connection | str) -> None:
        if not isinstance(connection, str):
            with suppress(sa.exc.SQLAlchemyError):
                connection.close()  # which rolls back


def _address(written: str, place: Place) -> sa.URL:
    def value(found: re.Match[str]) -> str:
        if not os.environ.get(found[1]):
            raise InputError(
                place.problem(f"The environment variable {found[1]} is not set. Set it where prodnet runs.")
            )
        in_login = "://" in written[: found.start()] and "@" in written[found.end() :]
        return quote(os.environ[found[1]], safe="") if in_login else os.environ[found[1]]

    text = _VARIABLE.sub(value, written).strip()
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    after_login = text.partition("://")[2].partition(":")[2].partition("@")[2]
    if url is None or (url.password is not None and "@" in after_login):
        message = (
            "This is no database address. Write it as postgresql://user:password@host/database, or sqlite:///file.db. "
            "An @ within the password is written %40."
        )
        raise InputError(place.problem(message))
    if url.get_backend_name() != "sqlite":
        return url.set(drivername=_DRIVERS.get(url.drivername, url.drivername))
    if not os.path.isfile(file := place.document.beside((url.database or "").removeprefix("file:"))):
        raise InputError(place.problem(f"There is no SQLite file {quoted(url.database or '')} beside this file."))
    return url.set(database=file.absolute().as_uri(), query={"mode": "ro", "uri": "true"})


def _require_select(query: str, place: Place) -> None:
    """A guard against a slip. What really keeps the database as it is, is a transaction that cannot write."""
    code = _NOT_CODE.sub(" ", query).strip().rstrip("; \n")
    if ";" in code or not re.match(r"[(\s]*(select|with)\b", code, re.IGNORECASE):
        raise InputError(place.problem("A database is only read, so `query` must be one SELECT."))


def _connect(url: sa.URL) -> sa.Connection | str:
    backend, options = url.get_backend_name(), {}
    if url.drivername.endswith(("psycopg", "psycopg2")):
        # The keepalives notice within a minute a connection that was dropped without a word.
        options = {"connect_timeout": limits.CONNECT_SECONDS, "keepalives_idle": 20, "keepalives_interval": 4}
    elif url.drivername.endswith("pymysql"):
        options = {"connect_timeout": limits.CONNECT_SECONDS, "read_timeout": limits.DATABASE_SECONDS}
    options = {key: value for key, value in options.items() if key not in url.query}
    try:
        engine = sa.create_engine(url, poolclass=sa.NullPool, connect_args=options)
    except ImportError as error:
        ours = url.drivername.rpartition("+")[2] in ("psycopg", "pymysql", "pyodbc", "mssql") and backend in _EXTRAS
        remedy = f"pip install '.[{_EXTRAS[backend]}]' in prodnet's folder" if ours else "its package, with pip"
        return f"The driver for {backend} is not installed ({error.name or 'its library'}). Install it: {remedy}."
    except Exception:
        return (
            f"No driver is installed for {quoted(url.drivername)}, or it cannot take this address. Start the address "
            "with postgresql, mysql, mssql or sqlite, or install a SQLAlchemy dialect for your database."
        )
    try:
        connection = engine.connect()
        if backend == "postgresql":
            connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
            connection.exec_driver_sql(f"SET LOCAL statement_timeout = {round(1000 * limits.DATABASE_SECONDS)}")
        elif backend in ("mysql", "mariadb"):
            connection.exec_driver_sql("START TRANSACTION READ ONLY")
        elif backend == "sqlite":
            connection.exec_driver_sql("BEGIN")
    except Exception as error:
        return f"The database cannot be reached, or refuses the login: {_cause(error, url)}"
    return connection


def _cause(error: Exception, url: sa.URL) -> str:
    text = str(getattr(error, "orig", None) or error)
    secrets = [str(url.password or ""), *(str(value) for key, value in url.query.items() if _SECRET.search(key))]
    secrets += [part for secret in secrets for part in re.findall(r"(?i)(?:pwd|password)=\{?([^;} ]+)", secret)]
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        for form in (secret, quote(secret, safe=""), quote_plus(secret), repr(secret)[1:-1]):
            text = text.replace(form, "***")
    return (text.strip().splitlines() or [type(error).__name__])[0][:300].rstrip(".") + "."


def _rows(connection: sa.Connection, spec: RawSpec, place: Place) -> pl.DataFrame:
    deadline = time.monotonic() + limits.DATABASE_SECONDS
    if connection.dialect.name == "sqlite":
        driver: Any = connection.connection.driver_connection
        driver.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
    query, declared = (spec.query or "", {}) if spec.table is None else _whole_table(connection, spec.table, place)
    options = {"stream_results": True, "no_parameters": True}
    parts: list[list[pl.Series]] = []
    height = size = 0
    try:
        with connection.exec_driver_sql(query, execution_options=options) as answer:
            names = list(answer.keys())
            if connection.dialect.name == "postgresql" and answer.cursor is not None:
                declared |= {column[0]: _POSTGRES_TYPES.get(column[1], str) for column in answer.cursor.description}  # type: ignore[call-overload]
            for batch in answer.partitions(_BATCH):
                parts.append([_series(cells) for cells in zip(*batch, strict=True)])
                height, size = height + len(batch), size + sum(int(part.estimated_size()) for part in parts[-1])
                if height > file_limits.ROWS or size > limits.RAW_BYTES or time.monotonic() > deadline:
                    raise TimeoutError
    except Exception as error:
        if not isinstance(error, TimeoutError) and time.monotonic() <= deadline:
            raise
        most = f"{file_limits.ROWS:,} rows, {limits.RAW_BYTES / limits.GB:g} GB or {limits.DATABASE_SECONDS:g} seconds"
        raise InputError(place.problem(f"This passes the limit of {most}. Select less with a `query`.")) from None
    columns = [_joined([part[n] for part in parts], declared.get(name)) for n, name in enumerate(names)]
    return with_own_types(columns, names, first_row=1)


def _whole_table(connection: sa.Connection, written: str, place: Place) -> tuple[str, dict[str, Any]]:
    """The query, in the order of the table's key so that its rows keep their numbers, and the columns' types."""
    inspector = sa.inspect(connection)
    schema, _, table = (part.strip('"[]`') for part in written.rpartition("."))
    schemas = inspector.get_schema_names()
    within = (schema if schema in schemas else column_named(schema, schemas) or schema) or None
    known = (
        [*inspector.get_table_names(within), *inspector.get_view_names(within)] if within in (None, *schemas) else []
    )
    table = table if table in known else column_named(table, known) or table
    if within not in (None, *schemas) or not inspector.has_table(table, within):
        hint = did_you_mean(table, known) if known else did_you_mean(schema, schemas)
        raise InputError(place.problem(f"The database has no table {quoted(written)} that this login can see.{hint}"))
    declared = {}
    for column in inspector.get_columns(table, within):
        with suppress(NotImplementedError):
            declared[column["name"]] = column["type"].python_type
    keys = inspector.get_pk_constraint(table, within)["constrained_columns"]
    query = sa.select(sa.text("*")).select_from(sa.table(table, schema=within)).order_by(*map(sa.column, keys))
    return str(query.compile(connection)), declared


def _series(cells: Sequence[Any]) -> pl.Series:
    kinds = set(map(type, cells)) - {type(None)}
    with suppress(Exception):  # such as a number beyond 64 bits, which then stays text
        if (
            len(kinds) <= 1
            and kinds <= set(_PLAIN)
            and (kinds != {Decimal} or all(c is None or c.is_finite() for c in cells))
        ):
            return pl.Series(cells)
    if kinds <= {int, float, Decimal} and kinds != {int}:
        return pl.Series([None if cell is None else float(cell) for cell in cells], dtype=pl.Float64)
    texts = [None if c is None else c.hex() if isinstance(c, bytes | memoryview) else str(c) for c in cells]
    return pl.Series(texts, dtype=pl.String)


def _joined(parts: list[pl.Series], declared: type | None) -> pl.Series:
    """One column from its batches. SQLite holds dates as text and truth as numbers, whatever it declares."""
    if any(part.dtype == pl.String for part in parts):
        parts = [as_written(part) for part in parts]
    column = (
        pl.concat([part.to_frame("") for part in parts], how="vertical_relaxed").to_series() if parts else pl.Series()
    )
    if column.null_count() == len(column):
        return pl.repeat(None, len(column), dtype=_PLAIN.get(declared or str, pl.String), eager=True)
    with suppress(pl.exceptions.PolarsError):
        if declared in (date, datetime) and column.dtype == pl.String and column.str.contains("^[0-9]{4}-").all():
            return column.str.to_datetime(time_unit="us").cast(_PLAIN[declared])
        if declared is bool and column.dtype.is_integer():
            return column != 0
    return column
