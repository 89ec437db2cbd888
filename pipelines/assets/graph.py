"""The asset graph, and the jobs that materialize it."""

import dagster as dg

from prodnet.pipelines.assets.analyses import CHECK_JOB_NAME, analyses, trials
from prodnet.pipelines.assets.futures import futures
from prodnet.pipelines.assets.planning import plan, product_groups
from prodnet.pipelines.assets.results import report, result_tables
from prodnet.pipelines.assets.sources import exports_asset, scenario
from prodnet.pipelines.assets.tables import network, tables_asset
from prodnet.pipelines.mapping.lineage import Lineage


def assets(lineage: Lineage) -> list[dg.AssetsDefinition]:
    inputs = [scenario, exports_asset(lineage), tables_asset(lineage), futures, network]
    return [*inputs, trials, product_groups, plan, analyses, result_tables, report]


# A process per step would spend most of a run on imports.
EXECUTOR = dg.in_process_executor
PLAN_JOB = dg.define_asset_job("plan_scenario", description="Plan one scenario: from its files to its report.")
CHECK_JOB = dg.define_asset_job(
    CHECK_JOB_NAME,
    dg.AssetSelection.groups("inputs", "sources") | dg.AssetSelection.assets(trials),
    description="Read and check one scenario, with no plan.",
)
