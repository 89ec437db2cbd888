"""The asset graph, and the one job that materializes it."""

import dagster as dg

from pipelines.assets.inputs import network, raw_tables, scenario
from pipelines.assets.planning import analyses, plan, product_groups, trials
from pipelines.assets.results import report, result_tables

CHECKING = [scenario, raw_tables, network, trials]
ASSETS = [*CHECKING, product_groups, plan, analyses, result_tables, report]

# A process per step would spend most of a run on imports.
EXECUTOR = dg.in_process_executor
PLAN_JOB = dg.define_asset_job("plan_scenario", description="Plan one scenario: from its files to its report.")
CHECK_JOB = dg.define_asset_job("check_scenario", CHECKING, description="Read and check one scenario, with no plan.")
