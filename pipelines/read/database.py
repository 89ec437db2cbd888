"""Read raw tables from a database, through SQLAlchemy. Nothing is written, and no password leaves this file."""

import os
import re
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from datetime import time as time_of_day
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import quote, quote_plus

import polars as pl
import sqlalchemy as sa

from prodnet.model.problems import InputError, Problem, did_you_mean, quoted
from prodnet.pipelines.read import limits
from prodnet.pipelines.read.names import column_named
from prodnet.pipelines.read.raw_table import RawTable, as_written

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_NOT_CODE = re.compile(r"(?:--|(?m:^)\s*#)[^\n]*|`[^`]*`|/\*.*?\*/|'(?:[^']|'')*'|\"[^\"]*\"", re.DOTALL)
_SECRET = re.compile(r"pass|pwd|secret|token|key|odbc_connect|dsn|conninfo", re.IGNORECASE)
_EXTRAS = {"postgresql": "postgres", "mysql": "mysql", "mariadb": "mysql", "mssql": "mssql"}
_DRIVERS = {
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mariadb+pymysql",
}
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

    def read(
        self, name: str, address: str, table: str | None, query: str | None, beside: Callable[[str], Path]
    ) -> RawTable:
        """A problem's `column` is the key at fault. `beside` finds a SQLite file."""
        url = _address(address, beside)
        if query is not None:
            _require_select(query)
        connection = self._open[url] = self._open.get(url) or _connect(url)
        if isinstance(connection, str):
            raise _refusal("database", connection)
        raw = RawTable("", table or name)
        try:
            with warnings.catch_warnings(action="ignore"):
                raw.take_columns(*_columns(connection, table, query), first_row=1)
                return raw
        except InputError:
            raise
        except Exception as error:  # drivers raise what they like
            lost = getattr(error, "connection_invalidated", False) or connection.invalidated
            what = "The connection to the database was lost" if lost else "The database did not give these rows"
            message = f"{what}: {_cause(error, url)} Nothing that was read of them is used."
            self._release(self._open.pop(url))
        raise _refusal("table" if table else "query", message)

    def close(self) -> None:
        while self._open:
            self._release(self._open.popitem()[1])

    @staticmethod
    def _release(connection: sa.Connection | str) -> None:
        if not isinstance(connection, str):
            with suppress(sa.exc.SQLAlchemyError):
                connection.close()  # which rolls back


def _refusal(key: str, message: str) -> InputError:
    return InputError(Problem(message, column=key))


def _address(written: str, beside: Callable[[str], Path]) -> sa.URL:
    def value(found: re.Match[str]) -> str:
        if not os.environ.get(found[1]):
            raise _refusal("database", f"The environment variable {found[1]} is not set. Set it where prodnet runs.")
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
        raise _refusal("database", message)
    if url.get_backend_name() != "sqlite":
        return url.set(drivername=_DRIVERS.get(url.drivername, url.drivername))
    if not os.path.isfile(file := beside((url.database or "").removeprefix("file:"))):
        raise _refusal("database", f"There is no SQLite file {quoted(url.database or '')} beside this file.")
    return url.set(database=file.absolute().as_uri(), query={"mode": "ro", "uri": "true"})


def _require_select(query: str) -> None:
    """A guard against a slip. What really keeps the database as it is, is a transaction that cannot write."""
    code = _NOT_CODE.sub(" ", query).strip().rstrip("; \n")
    if ";" in code or not re.match(r"[(\s]*(select|with)\b", code, re.IGNORECASE):
        raise _refusal("query", "A database is only read, so `query` must be one SELECT.")


def _connect(url: sa.URL) -> sa.Connection | str:
    backend = url.get_backend_name()
    options: dict[str, Any] = {}
    if url.drivername.endswith(("psycopg", "psycopg2")):
        # The keepalives notice within a minute a connection that was dropped without a word.
        options = {"connect_timeout": limits.CONNECT_SECONDS, "keepalives_idle": 20, "keepalives_interval": 4}
    elif url.drivername.endswith("pymysql"):
        options = {"connect_timeout": limits.CONNECT_SECONDS, "read_timeout": limits.DATABASE_SECONDS}
        options["password"] = str(url.password or "").encode()  # the driver would send it in Latin-1
    options = {key: value for key, value in options.items() if key not in url.query}
    try:
        engine = sa.create_engine(url, poolclass=sa.NullPool, connect_args=options)
    except ImportError as error:
        if "libodbc" in str(error):
            return "The ODBC library of this system is missing. Install unixODBC, and the ODBC driver of your database."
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
            _read_infinite_dates(connection.connection.driver_connection)
        elif backend in ("mysql", "mariadb"):
            connection.execution_options(isolation_level="REPEATABLE READ")
            connection.exec_driver_sql("START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY")
        elif backend == "mssql":
            connection.execution_options(isolation_level="SERIALIZABLE")
        elif backend == "sqlite":
            connection.exec_driver_sql("BEGIN")
    except Exception as error:
        return f"The database cannot be reached, or refuses the login: {_cause(error, url)}"
    return connection


def _read_infinite_dates(driver: Any) -> None:
    """PostgreSQL's `infinity` becomes the last date, and `-infinity` the first."""
    if not hasattr(driver, "adapters"):
        return
    from psycopg.types import datetime as loaders

    def bounded(loader: Any, kind: Any) -> Any:
        class Bounded(loader):
            def load(self, data: Any) -> Any:
                return {b"infinity": kind.max, b"-infinity": kind.min}.get(bytes(data)) or super().load(data)

        return Bounded

    driver.adapters.register_loader("date", bounded(loaders.DateLoader, date))
    driver.adapters.register_loader("timestamp", bounded(loaders.TimestampLoader, datetime))
    driver.adapters.register_loader("timestamptz", bounded(loaders.TimestamptzLoader, datetime))


def _cause(error: Exception, url: sa.URL) -> str:
    text = str(getattr(error, "orig", None) or error)
    secrets = [str(url.password or ""), *(str(value) for key, value in url.query.items() if _SECRET.search(key))]
    secrets += [part for secret in secrets for part in re.findall(r"(?i)(?:pwd|password)=\{?([^;} ]+)", secret)]
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        for form in (secret, quote(secret, safe=""), quote_plus(secret), repr(secret)[1:-1]):
            text = text.replace(form, "***")
    return (text.strip().splitlines() or [type(error).__name__])[0][:300].rstrip(".") + "."


def _columns(connection: sa.Connection, table: str | None, query: str | None) -> tuple[list[pl.Series], list[str]]:
    deadline = time.monotonic() + limits.DATABASE_SECONDS
    if connection.dialect.name == "sqlite":
        driver: Any = connection.connection.driver_connection
        driver.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
    query, declared = (query or "", {}) if table is None else _whole_table(connection, table)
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
                if height > limits.ROWS or size > limits.RAW_BYTES or time.monotonic() > deadline:
                    raise TimeoutError
    except Exception as error:
        if not isinstance(error, TimeoutError) and time.monotonic() <= deadline:
            raise
        most = f"{limits.ROWS:,} rows, {limits.RAW_BYTES / limits.GB:g} GB or {limits.DATABASE_SECONDS:g} seconds"
        raise _refusal(
            "table" if table else "query", f"This passes the limit of {most}. Select less with a `query`."
        ) from None
    return [_joined([part[n] for part in parts], declared.get(name)) for n, name in enumerate(names)], names


def _whole_table(connection: sa.Connection, written: str) -> tuple[str, dict[str, Any]]:
    """The query, in the order of the table's key so that its rows keep their numbers, and the columns' types."""
    inspector = sa.inspect(connection)
    schema, _, table = (part.strip('"[]`') for part in written.rpartition("."))
    schemas = inspector.get_schema_names()
    for at in (found.start() for found in re.finditer(r"^|\.", written)):  # a table's own name may hold a point
        before, after = (part.strip('"[]`') for part in (written[:at], written[at + bool(at) :]))
        if (not before or before in schemas) and "." in after and inspector.has_table(after, before or None):
            schema, table = before, after
    within = (schema if schema in schemas else column_named(schema, schemas) or schema) or None
    known = (
        [*inspector.get_table_names(within), *inspector.get_view_names(within)] if within in (None, *schemas) else []
    )
    table = table if table in known else column_named(table, known) or table
    if within not in (None, *schemas) or not inspector.has_table(table, within):
        hint = did_you_mean(table, known) if known else did_you_mean(schema, schemas)
        raise _refusal("table", f"The database has no table {quoted(written)} that this login can see.{hint}")
    declared = {}
    for column in inspector.get_columns(table, within):
        with suppress(NotImplementedError):
            declared[column["name"]] = column["type"].python_type
    keys = inspector.get_pk_constraint(table, within)["constrained_columns"]
    query = sa.select(sa.text("*")).select_from(sa.table(table, schema=within)).order_by(*map(sa.column, keys))
    # Compiled for parameters, and sent with none.
    text = str(query.compile(connection))
    return text.replace("%%", "%") if "format" in connection.dialect.paramstyle else text, declared


def _series(cells: Sequence[Any]) -> pl.Series:
    """A decimal becomes a double, which no scale overflows. One that a double cannot hold stays text, as an id."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds == {datetime}:  # a time counts in its own zone
        cells = [cell and cell.replace(tzinfo=None) for cell in cells]
    elif kinds == {bytes} and all(cell in (None, b"\0", b"\1") for cell in cells):  # BIT(1)
        cells, kinds = [None if cell is None else cell == b"\1" for cell in cells], {bool}
    long_ids = Decimal in kinds and any(
        c is not None and abs(float(c)) > 2**53 and c.as_tuple().exponent == 0 for c in cells if isinstance(c, Decimal)
    )
    if kinds <= {int, float, Decimal} and kinds != {int} and not long_ids:
        return pl.Series([None if cell is None else float(cell) for cell in cells], dtype=pl.Float64)
    with suppress(Exception):  # such as a number beyond 64 bits, which then stays text
        if len(kinds) == 1 and kinds <= set(_PLAIN) - {Decimal}:
            return _whole(pl.Series(cells), cells.count(None))
    texts = [None if c is None else c.hex() if isinstance(c, bytes | memoryview) else str(c) for c in cells]
    return pl.Series(texts, dtype=pl.String)


def _whole(column: pl.Series, blanks: int) -> pl.Series:
    """Polars makes NULL of what a type cannot hold, with no error."""
    if column.null_count() != blanks:
        raise ValueError("a column holds values of different types. Cast it in a `query`")
    return column


def _joined(parts: list[pl.Series], declared: type | None) -> pl.Series:
    """One column from its batches. SQLite holds dates as text and truth as numbers, whatever it declares."""
    if any(part.dtype == pl.String for part in parts):
        parts = [as_written(part) for part in parts]
    column = (
        pl.concat([part.to_frame("") for part in parts], how="vertical_relaxed").to_series() if parts else pl.Series()
    )
    if _whole(column, sum(part.null_count() for part in parts)).null_count() == len(column):
        return pl.repeat(None, len(column), dtype=_PLAIN.get(declared or str, pl.String), eager=True)
    with suppress(pl.exceptions.PolarsError):
        if declared in (date, datetime) and column.dtype == pl.String and column.str.contains("^[0-9]{4}-").all():
            return column.str.to_datetime(time_unit="us").cast(_PLAIN[declared])
        if declared is bool and column.dtype.is_integer():
            return column != 0
    return column
