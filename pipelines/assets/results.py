"""plan and analyses → result tables → report"""

import dagster as dg

from model.schema.inputs import INPUTS
from model.schema.results import RESULTS, RUN_KEYS
from pipelines.assets.inputs import COMMON, NETWORK, Events
from pipelines.assets.metadata import about_rows, bullets, column_lineage, column_schema, content_version
from pipelines.assets.planning import ANALYSIS_KEYS, plan, product_groups, trials
from pipelines.report.story import headline
from pipelines.runs.analyses import ANALYSES, analyse
from pipelines.runs.run import Run
from pipelines.warehouse.pages import link_to
from pipelines.warehouse.workspace import write_whole

KEYS = {name: dg.AssetKey(["results", name]) for name in RESULTS if name != "trials"}
_UPSTREAM = {table: [ANALYSIS_KEYS[name]] for name, analysis in ANALYSES.items() for table in analysis.tables} | {
    "findings": list(ANALYSIS_KEYS.values()),
    "product_groups": [product_groups.key],
    "group_usage": [product_groups.key],
    "sources": [NETWORK],
    "mappings": [NETWORK],
    "cost_check": [NETWORK],
    "problems": [NETWORK, trials.key],
}
_DECLARED_IN = {
    "period": "periods",
    "plant": "plants",
    "from_plant": "transfers",
    "to_plant": "transfers",
    "segment": "segments",
    "worker_group": "workers",
    "product": "products",
    "region": "regions",
    "supplier": "supply",
    "external_unit": "external",
}
_MONEY = [
    f"{name}.{column.name}"
    for name, table in INPUTS.items()
    for column in table.columns
    if column.unit.startswith("money") or column.name == "duty_rate"
]
_DERIVED_FROM = {
    "amount": _MONEY,
    "discounted_amount": _MONEY,
    "total_cost": _MONEY,
    "proximity": ["proximity.score"],
    "quantity": ["demand.quantity", "bom.quantity"],
    "hours_used": ["routings.hours_per_unit"],
    "hours_worked": ["routings.hours_per_unit", "routings.worker_hours"],
    "hours_available": ["segments.capacity_hours", "segments.efficiency", "segments.max_shifts"],
    "headcount": ["workers.initial_headcount", "workers.hours_per_period"],
    "weight": ["history.quantity"],
} | {column: [f"{table}.{column}"] for column, table in _DECLARED_IN.items()}
"""The network's columns that a result column names, or is computed from."""


@dg.multi_asset(
    specs=[
        dg.AssetSpec(
            key,
            deps=_UPSTREAM.get(name, [plan.key]),
            description=f"{RESULTS[name].meaning}.",
            group_name="results",
            kinds={"duckdb"},
            metadata=column_schema([*RUN_KEYS, *RESULTS[name].columns]),
            **COMMON,
        )
        for name, key in KEYS.items()
    ],
    can_subset=True,
)
def result_tables(context: dg.AssetExecutionContext, run: dg.ResourceParam[Run]) -> Events:
    """A run is published whole, whichever of its tables were selected."""
    for name in ANALYSES:
        analyse(run, name)
    run.say("publishing")
    stored = run.publish_plan()
    for name, key in KEYS.items():
        if key in context.selected_asset_keys:
            frame = stored[name]
            lineage = column_lineage(
                {c: [(NETWORK, source) for source in _DERIVED_FROM.get(c, [])] for c in frame.columns}
            )
            yield dg.MaterializeResult(
                asset_key=key, metadata=about_rows(frame) | lineage, data_version=content_version(frame)
            )


@dg.asset(deps=list(KEYS.values()), group_name="results", kinds={"altair"}, **COMMON)
def report(run: dg.ResourceParam[Run]) -> dg.MaterializeResult:
    """One HTML file for the board, built from the result tables alone."""
    from pipelines.report.page import render_report

    for name in ANALYSES:
        analyse(run, name)
    stored = run.publish_plan()
    run.say("writing the report")
    path = run.workspace.report(run.run_id)
    write_whole(path, render_report([stored]).encode())
    metadata = {
        "report": dg.MetadataValue.url(link_to(run.workspace, path)),
        "path": dg.MetadataValue.path(path),
        "preview": bullets(headline(stored)),
    }
    return dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(run.run_id))
