"""The warehouse's views. They hold no data, so a client that has the file open blocks nobody and sees new runs."""

import hashlib
import shutil
import tempfile
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from prodnet.model.problems import Problem
from prodnet.model.schema.inputs import INPUTS, LINEAGE
from prodnet.model.schema.results import RESULTS, RUN_KEYS
from prodnet.model.schema.types import Column, Table
from prodnet.pipelines.warehouse.index import LINKS, latest, listed_runs
from prodnet.pipelines.warehouse.shelf import HAS_A_PLAN, LATEST, LINK_COLUMNS, shelf_statements, stale_views
from prodnet.pipelines.warehouse.sql import PARQUET, connect, glob_literal, literal
from prodnet.pipelines.warehouse.workspace import Workspace, flush, move, write_whole

SQL_TYPES = {"text": "VARCHAR", "number": "DOUBLE", "integer": "BIGINT", "boolean": "BOOLEAN", "timestamp": "TIMESTAMP"}
SCHEMAS: dict[str, dict[str, Table]] = {"results": RESULTS, "inputs": INPUTS}


def columns_of(schema: str, table: Table) -> list[Column]:
    return [*RUN_KEYS, *table.columns, *(LINEAGE if schema == "inputs" else ())]


def view_statements(
    workspace: Workspace, tables: Collection[str] | None = None, comments: bool = True
) -> Iterator[str]:
    """For all tables, or for those named and `runs`."""
    for schema, declared in SCHEMAS.items():
        yield f"CREATE SCHEMA IF NOT EXISTS {schema}; CREATE SCHEMA IF NOT EXISTS all_{schema}"
        for name, table in declared.items():
            if tables is not None and name not in tables and name != "runs":
                continue
            columns = columns_of(schema, table)
            names = ", ".join(f'"{column.name}"' for column in columns)
            files = glob_literal(workspace.runs, f"*/{schema}/{name}.parquet")
            # Named columns, so that a run stored by an earlier release shows blanks for those added since.
            yield (
                f"CREATE OR REPLACE VIEW all_{schema}.{name} AS SELECT {names} FROM read_parquet({files}, "
                "union_by_name = true, hive_partitioning = false)"
            )
            chosen = "run_id IN (SELECT run_id FROM all_results.trials)" if name == "trials" else HAS_A_PLAN
            latest = LATEST.format("all_results.runs", chosen)
            yield (
                f"CREATE OR REPLACE VIEW {schema}.{name} AS SELECT {names} FROM all_{schema}.{name} WHERE run_id "
                f"IN ({latest})"
            )
            for view in (f"{schema}.{name}", f"all_{schema}.{name}") if comments else ():
                yield f"COMMENT ON VIEW {view} IS {literal(table.meaning)}"
                for column in columns:
                    meaning = f"{column.meaning} ({column.unit})" if column.unit else column.meaning
                    yield f'COMMENT ON COLUMN {view}."{column.name}" IS {literal(meaning)}'


def latest_statements(workspace: Workspace, tables: Collection[str]) -> Iterator[str]:
    """`results` and `inputs` as they are now, which opens the files of no older run."""
    runs, seed = listed_runs(workspace), ensure_seed(workspace)
    for schema, declared in SCHEMAS.items():
        yield f"CREATE SCHEMA IF NOT EXISTS {schema}"
        for name in declared.keys() & tables:
            file, names = (
                f"{schema}/{name}.parquet",
                ", ".join(f'"{c.name}"' for c in columns_of(schema, declared[name])),
            )
            folders = [seed, *(workspace.runs / run.folder for run in latest(runs, trials=name == "trials"))]
            files = ", ".join(glob_literal(folder, file) for folder in folders if (folder / file).exists())
            yield (
                f"CREATE VIEW {schema}.{name} AS SELECT {names} FROM read_parquet([{files}], union_by_name = true, "
                "hive_partitioning = false)"
            )


def ensure_seed(workspace: Workspace) -> Path:
    """A folder with an empty file of each table, because a view needs at least one file behind it."""
    shapes = {
        f"{schema}/{name}.parquet": ", ".join(
            f'NULL::{SQL_TYPES[c.type]} AS "{c.name}"' for c in columns_of(schema, table)
        )
        for schema, declared in SCHEMAS.items()
        for name, table in declared.items()
    }
    shapes[LINKS] = ", ".join(f"NULL::VARCHAR AS {name}" for name in (*(key.name for key in RUN_KEYS), *LINK_COLUMNS))
    seed = workspace.runs / f"_empty-{_digest(str(shapes))}"
    if seed.exists():
        return seed
    with workspace.lock("seed"), connect() as db:
        if not seed.exists():
            draft = workspace.work / "seed"
            for file, columns in shapes.items():
                (draft / file).parent.mkdir(parents=True, exist_ok=True)
                db.execute(f"COPY (SELECT {columns} LIMIT 0) TO {literal(draft / file)} {PARQUET}")
                flush(draft / file)
            workspace.runs.mkdir(exist_ok=True)
            move(draft, seed)
    return seed


def ensure_warehouse(workspace: Workspace) -> list[Problem]:
    """Create `warehouse.duckdb`, or mend its views after a move, an upgrade or a new shape of raw table.

    Whatever else users keep in it stays.
    """
    ensure_seed(workspace)
    script = ";\n".join(["BEGIN", *view_statements(workspace), *shelf_statements(workspace), "COMMIT"])
    stamp, wanted = workspace.cache / "views", _digest(script).encode()

    def is_current() -> bool:
        return workspace.warehouse.exists() and stamp.exists() and stamp.read_bytes() == wanted

    if is_current():
        return []
    with workspace.lock("views"):
        if is_current():
            return []
        if workspace.warehouse.exists():
            try:
                with _editing(workspace.warehouse) as db:
                    db.execute(script)
                    views = db.execute("SELECT schema_name, view_name, comment FROM duckdb_views()").fetchall()
                    for statement in stale_views(views, script):
                        db.execute(statement)
            except duckdb.Error as error:
                why = (
                    "a client has it open"
                    if "lock" in str(error).lower()
                    else "it cannot be written; delete it to have it made anew"
                )
                message = (
                    f"The views in this file are out of date, and could not be mended because {why}. "
                    "`prodnet sql` is not affected."
                )
                return [Problem(message, "warning", file=str(workspace.warehouse))]
        else:
            draft = workspace.work / "views"
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir(parents=True)
            file = draft / f"{uuid.uuid4().hex}.duckdb"
            with _editing(file, storage_compatibility_version="v1.0.0") as db:
                db.execute(script)
            workspace.warehouse.with_suffix(".duckdb.wal").unlink(missing_ok=True)
            move(file, workspace.warehouse)
        write_whole(stamp, wanted)
    return []


@contextmanager
def _editing(file: Path, **config: str) -> Iterator[duckdb.DuckDBPyConnection]:
    """DuckDB cannot write to a database whose path holds a question mark, so there a copy is edited."""
    if "?" not in str(file):
        with connect(file, **config) as db:
            yield db
        return
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / file.name
        if file.exists():
            connect(file).close()  # fails if a client has it open
            shutil.copyfile(file, copy)
        with connect(copy, **config) as db:
            yield db
        write_whole(file, copy.read_bytes())


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:10]
