"""The views of raw and mapped tables.

Their rows lie in `contents/SHAPE/DIGEST.parquet`, once however many runs use them, and each run lists the files that it
uses. A folder holds files of the same columns and types, and an empty one, so that a view of it never breaks.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from prodnet.model.schema.results import RUN_KEYS
from prodnet.pipelines.warehouse.index import LINKS, latest, listed_runs
from prodnet.pipelines.warehouse.sql import glob_literal, identifier, literal
from prodnet.pipelines.warehouse.workspace import Workspace

SCHEMAS = ("raw", "mapped")
LINK_COLUMNS = ("schema_name", "table_name", "source_file", "shape", "digest")
DIGEST = "#digest"
"""The column in which a file of rows repeats its own name."""
SHAPE = "shape.json"
LATEST = "SELECT arg_max(run_id, finished_at) FROM {} WHERE {} GROUP BY scenario"
HAS_A_PLAN = "status IN ('optimal', 'feasible')"
_MEANINGS = {"raw": "As exported, with `types` applied", "mapped": "As mapped, before repeated keys add up"}


@dataclass(frozen=True)
class _Use:
    shape: str
    is_current: bool


def _of_runs(workspace: Workspace, file: str) -> str:
    files = glob_literal(workspace.runs, f"*/{file}")
    return f"read_parquet({files}, union_by_name = true, hive_partitioning = false)"


def _uses(workspace: Workspace) -> dict[tuple[str, str], list[_Use]]:
    """For each table, its shapes. Those of current plans come first."""
    runs = listed_runs(workspace) if workspace.contents.is_dir() else []
    every, current = ({tuple(shape) for run in own for shape in run.shapes} for own in (runs, latest(runs)))
    uses = defaultdict(list)
    for schema, name, shape in sorted(every, key=lambda own: (own[:2], own not in current, own[2])):
        uses[schema, name].append(_Use(shape, (schema, name, shape) in current))
    return uses


def shelved_tables(workspace: Workspace) -> dict[str, list[str]]:
    tables = defaultdict(list)
    for schema, name in _uses(workspace):
        tables[schema].append(name)
    return tables


def shelf_statements(workspace: Workspace) -> Iterator[str]:
    """A view of today's plans leaves out the shapes of older ones, whose text would turn its numbers into text."""
    yield from (f"CREATE SCHEMA IF NOT EXISTS {prefix}{schema}" for schema in SCHEMAS for prefix in ("", "all_"))
    of_latest = f" AND link.run_id IN ({LATEST.format('all_results.runs', HAS_A_PLAN)})"
    for (schema, name), uses in _uses(workspace).items():
        current = [use for use in uses if use.is_current] or uses[:1]
        for prefix, chosen, condition in (("all_", uses, ""), ("", current, of_latest)):
            view = f"{prefix}{schema}.{identifier(name)}"
            parts = (_select(workspace, schema, name, use.shape) + condition for use in chosen)
            yield f"CREATE OR REPLACE VIEW {view} AS {' UNION ALL BY NAME '.join(parts)}"
            yield f"COMMENT ON VIEW {view} IS {literal(_MEANINGS[schema])}"


def _select(workspace: Workspace, schema: str, name: str, shape: str) -> str:
    keys = [column.name for column in RUN_KEYS]
    columns = [f"link.{key}" for key in keys]
    for own in json.loads((workspace.contents / shape / SHAPE).read_bytes()):
        columns += ["link.source_file"] * (own == "source_row" and schema == "raw")
        columns.append(f"kept.{identifier(own)} AS {identifier(f'raw_{own}' if own.lower() in keys else own)}")
    files = glob_literal(workspace.contents, f"{shape}/*.parquet")
    return (
        f"SELECT {', '.join(columns)} FROM read_parquet({files}, hive_partitioning = false) AS kept "
        f"JOIN {_of_runs(workspace, LINKS)} AS link ON link.digest = kept.{identifier(DIGEST)} "
        f"WHERE link.schema_name = '{schema}' AND lower(link.table_name) = {literal(name)}"
    )


def stale_views(existing: list[tuple[str, str, str | None]], script: str) -> Iterator[str]:
    """Drop our views of tables that no run holds any more. `existing` has each view's schema, name and comment."""
    for schema, name, comment in existing:
        view = f"{schema}.{identifier(name)}"
        if comment is not None and comment == _MEANINGS.get(schema.removeprefix("all_")) and view not in script:
            yield f"DROP VIEW {view}"
