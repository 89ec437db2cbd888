"""Query the warehouse. The views are built afresh in memory, so a client that holds its file is never in the way."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from prodnet.model.problems import InputError, Problem
from prodnet.pipelines.warehouse.shelf import shelf_statements, shelved_tables
from prodnet.pipelines.warehouse.sql import connect
from prodnet.pipelines.warehouse.views import SCHEMAS, ensure_seed, ensure_warehouse, latest_statements, view_statements
from prodnet.pipelines.warehouse.workspace import Workspace

_ABOUT_THE_CATALOG = re.compile(r"information_schema|duckdb_|pg_catalog|sqlite_master|\b(show|pragma)\b", re.IGNORECASE)


@contextmanager
def answering(folder: Path, query: str, streamed: bool = True) -> Iterator[Any]:
    """A cursor, whose rows can be fetched bit by bit, or else a relation, which gives them at once without a copy."""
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
            answer = db.execute(query) if streamed else db.sql(query)
            if answer is None or answer.description is None:
                raise InputError(Problem("The query is empty, or asks for no rows."))
            yield answer
        except duckdb.CatalogException as error:
            tables = "; ".join(f"{schema}: {', '.join(declared)}" for schema, declared in SCHEMAS.items())
            for schema, names in shelved_tables(workspace).items():
                tables += f"; {schema}: {', '.join(names)}"
            hint = f"\nWrite schema.table. The tables are, in {tables}." if "Table with name" in str(error) else ""
            raise InputError(Problem(f"{str(error).splitlines()[0]}{hint}")) from None
        except duckdb.Error as error:
            raise InputError(Problem(str(error))) from None
