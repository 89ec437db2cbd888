"""The asset graph, and the one job that materializes it."""

import dagster as dg

from pipelines.assets.inputs import network_asset, raw_tables, scenario
from pipelines.assets.planning import analyses, plan, product_groups, trials
from pipelines.assets.results import report, result_tables
from pipelines.assets.sources import mapped_key, source_assets
from pipelines.sources.lineage import Lineage


def assets(lineage: Lineage) -> list[dg.AssetsDefinition]:
    network = network_asset({name: mapped_key(name) for name in lineage.mapped})
    inputs = [scenario, raw_tables, *source_assets(lineage), network]
    return [*inputs, trials, product_groups, plan, analyses, result_tables, report]


# A process per step would spend most of a run on imports.
EXECUTOR = dg.in_process_executor
PLAN_JOB = dg.define_asset_job("plan_scenario", description="Plan one scenario: from its files to its report.")
CHECK_JOB = dg.define_asset_job(
    "check_scenario",
    dg.AssetSelection.groups("inputs", "sources") | dg.AssetSelection.assets(trials),
    description="Read and check one scenario, with no plan.",
)
