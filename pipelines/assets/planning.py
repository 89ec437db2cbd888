"""network → product groups → plan → audit → analyses"""

from typing import Any

import dagster as dg

from model.frames import result
from model.schema.results import RESULTS
from pipelines.assets.inputs import COMMON, NETWORK, Events
from pipelines.assets.metadata import about_rows, bullets, column_schema, content_version, markdown_table, problem_list
from pipelines.report.story import decisions
from pipelines.runs.analyses import ANALYSES, analyse, try_out
from pipelines.runs.run import Run

_PROGRESS_ROWS = 30


@dg.asset(
    deps=[NETWORK],
    group_name="planning",
    kinds={"scipy"},
    metadata=column_schema(RESULTS["product_groups"].columns),
    **COMMON,
)
def product_groups(run: dg.ResourceParam[Run]) -> dg.MaterializeResult:
    """Products folded into groups. Where the scenario asks for none, the network passes through untouched."""
    members = run.grouping.tables.get("product_groups", result("product_groups"))
    metadata = (
        about_rows(members) | {"groups": members["product_group"].n_unique()} | problem_list(run.grouping.problems)
    )
    return dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(run.version))


@dg.asset(
    deps=[product_groups],
    group_name="planning",
    kinds={"linopy", "highs"},
    metadata=column_schema(RESULTS["progress"].columns),
    check_specs=[
        dg.AssetCheckSpec(
            "audit",
            asset="plan",
            blocking=True,
            description="Every rule and every cost, rechecked from the input and result tables alone.",
        )
    ],
    **COMMON,
)
def plan(run: dg.ResourceParam[Run]) -> Events:
    """The best plan for the real products. The preview shows cost and gap during the search."""
    found = run.plan
    figures = {
        key: getattr(found, key)
        for key in ("status", "total_cost", "proximity", "bound", "gap", "build_seconds", "solve_seconds")
    }
    progress = found.tables["progress"]
    shown = progress.reverse().gather_every(progress.height // _PROGRESS_ROWS + 1).reverse()
    metadata: dict[str, Any] = {key: value for key, value in figures.items() if value is not None} | {
        "reused": bool(run.reused),
        "decisions": bullets(decisions(found.tables)),
        "preview": markdown_table(shown.columns, shown.iter_rows()),
        "dagster/row_count": sum(frame.height for frame in found.tables.values()),
    }
    yield dg.MaterializeResult(
        metadata=metadata, data_version=content_version(found.tables["costs"], found.tables["production"])
    )
    yield dg.AssetCheckResult(passed=not run.breaches, metadata=problem_list(run.breaches))


ANALYSIS_KEYS = {name: dg.AssetKey(["analysis", name]) for name in ANALYSES}


@dg.multi_asset(
    specs=[
        dg.AssetSpec(
            ANALYSIS_KEYS[name],
            deps=[plan],
            description=analysis.description,
            group_name="analyses",
            kinds={"highs"},
            metadata=column_schema(RESULTS[analysis.tables[0]].columns),
            **COMMON,
        )
        for name, analysis in ANALYSES.items()
    ],
    can_subset=True,
)
def analyses(context: dg.AssetExecutionContext, run: dg.ResourceParam[Run]) -> Events:
    for name, key in ANALYSIS_KEYS.items():
        if key in context.selected_asset_keys:
            sentences = analyse(run, name) or ["The scenario does not ask for this analysis."]
            table = run.tables.get(ANALYSES[name].tables[0], result(ANALYSES[name].tables[0]))
            yield dg.MaterializeResult(
                asset_key=key,
                metadata=about_rows(table) | {"findings": bullets(sentences)},
                data_version=content_version(table),
            )


@dg.asset(
    deps=[NETWORK], group_name="analyses", kinds={"highs"}, metadata=column_schema(RESULTS["trials"].columns), **COMMON
)
def trials(context: dg.AssetExecutionContext, run: dg.ResourceParam[Run]) -> dg.MaterializeResult:
    """The paper's three validation steps. They run for `prodnet check --trials`, or with `trials: true` in the run's
    config.
    """
    table = try_out(run) if run.request.trials else result("trials")
    if not any(key.path[0] in ("results", "report") for key in context.job_def.asset_layer.selected_asset_keys):
        run.publish_check()
    return dg.MaterializeResult(
        metadata=about_rows(table) | {"failed": table.filter(passed=False).height}, data_version=content_version(table)
    )
