"""files → raw tables → checks → network"""

import hashlib
from collections.abc import Iterator
from typing import Any

import dagster as dg
import polars as pl

from model.problems import Problem, errors, listed
from model.schema.inputs import INPUTS, LINEAGE
from pipelines.assets.metadata import about_rows, column_lineage, column_schema, markdown_table, problem_list
from pipelines.assets.resources import SCENARIOS
from pipelines.bundled import code_version
from pipelines.runs.reading import Reading
from pipelines.runs.run import Run
from pipelines.warehouse.pages import link_to

Events = Iterator[dg.MaterializeResult | dg.AssetCheckResult]
COMMON: dict[str, Any] = {"partitions_def": SCENARIOS, "code_version": code_version()}
RAW = {name: dg.AssetKey(["raw", name]) for name in INPUTS}
NETWORK = dg.AssetKey("network")


@dg.asset(group_name="inputs", kinds={"yaml"}, **COMMON)
def scenario(run: dg.ResourceParam[Run]) -> dg.MaterializeResult:
    """The scenario's file, with all that it extends."""
    settings = run.settings.model_dump(mode="json")
    preview = markdown_table(["key", "value"], settings.items())
    return dg.MaterializeResult(metadata={"preview": preview, "dagster/row_count": len(settings)})


@dg.multi_asset(
    specs=[
        dg.AssetSpec(
            RAW[name],
            deps=[scenario],
            description=f"{table.meaning}. As read from its file.",
            group_name="inputs",
            kinds={"polars"},
            metadata=column_schema(table.columns),
            **COMMON,
        )
        for name, table in INPUTS.items()
    ],
    check_specs=[
        dg.AssetCheckSpec(
            "expectations",
            asset=key,
            blocking=True,
            description="Great Expectations, from the schema: types, required cells, ranges, keys and references.",
        )
        for key in RAW.values()
    ],
    can_subset=True,
)
def raw_tables(context: dg.AssetExecutionContext, run: dg.ResourceParam[Run]) -> Events:
    reading, intake = run.reading, run.intake
    for name, key in RAW.items():
        if key in context.selected_asset_keys:
            yield dg.MaterializeResult(asset_key=key, **about_raw(reading, name))
    for note in intake.notes:
        context.log.info(note)
    for name, key in RAW.items():
        if dg.AssetCheckKey(key, "expectations") in context.selected_asset_check_keys:
            own = [p for p in intake.problems if p.table == name and not p.no_plan]
            own *= name not in reading.mapped.mapping.places
            yield checked(run, own, asset_key=key, check_name="expectations")


def about_raw(reading: Reading, name: str) -> dict[str, Any]:
    """The metadata and the data version of a raw table, or else of a file of `data`."""
    if export := next((raw for raw in reading.mapped.raw.values() if raw.name.lower() == name), None):
        frame = export.frame
        columns = dg.TableSchema([dg.TableColumn(column, str(kind)) for column, kind in frame.schema.items()])
        files = listed([piece.file for piece in export.pieces], 20)
        digests = [
            content.digest for content in reading.contents if (content.schema, content.name) == ("raw", export.name)
        ]
        return {
            "metadata": about_rows(frame) | {"file": files, "dagster/column_schema": columns},
            "data_version": dg.DataVersion(hashlib.sha256(str(digests).encode()).hexdigest()[:12]),
        }
    if raw := reading.typed.get(name):
        metadata = about_rows(raw.cells.select(pl.exclude("^.*:.*$"))) | {"file": raw.file}
        return {"metadata": metadata, "data_version": dg.DataVersion(raw.sha256[:12] or "unread")}
    return {"metadata": about_rows(pl.DataFrame()), "data_version": dg.DataVersion("absent")}


def checked(run: Run, problems: list[Problem], **which: Any) -> dg.AssetCheckResult:
    metadata = problem_list(problems) | {
        "data_docs": dg.MetadataValue.url(link_to(run.workspace, run.workspace.data_docs(run.run_id)))
    }
    return dg.AssetCheckResult(passed=not errors(problems), metadata=metadata, **which)


_COLUMNS = {f"{name}.{column.name}": (name, column) for name, table in INPUTS.items() for column in table.columns}


def network_asset(mapped: dict[str, dg.AssetKey]) -> dg.AssetsDefinition:
    @dg.asset(
        deps=[*RAW.values(), *mapped.values()],
        group_name="inputs",
        kinds={"polars"},
        output_required=False,
        metadata={
            "dagster/column_schema": dg.TableSchema(
                [dg.TableColumn(label, c.type, c.meaning) for label, (_, c) in _COLUMNS.items()]
                + [dg.TableColumn(c.name, c.type, c.meaning) for c in LINEAGE]
            )
        },
        check_specs=[
            dg.AssetCheckSpec(
                "consistent",
                asset=NETWORK,
                blocking=True,
                description="Great Expectations across tables: sources, lanes, dates, the initial state, the changes.",
            )
        ],
        **COMMON,
    )
    def network(run: dg.ResourceParam[Run]) -> Events:
        """The tables with blanks expanded and changes applied. Its data version is the scenario's version."""
        if run.intake.network:
            counts = [(name, frame.height) for name, frame in run.network.tables.items()]
            metadata: dict[str, Any] = {
                "dagster/row_count": sum(count for _, count in counts),
                "preview": markdown_table(["table", "rows"], counts),
            }
            metadata |= column_lineage(
                {label: [(mapped.get(name, RAW[name]), column.name)] for label, (name, column) in _COLUMNS.items()}
            )
            yield dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(run.version))
        yield checked(run, run.intake.problems)

    return network
