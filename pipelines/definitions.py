"""The Dagster code location that `prodnet ui` serves."""

import dagster as dg

from pipelines.assets.automation import run_failed, scenario_files_changed, schedules
from pipelines.assets.graph import ASSETS, CHECK_JOB, EXECUTOR, PLAN_JOB
from pipelines.assets.resources import SolvesResource, run_resource
from pipelines.scenario.locate import scenario_folder


@dg.definitions
def definitions() -> dg.Definitions:
    return dg.Definitions(
        assets=ASSETS,
        jobs=[PLAN_JOB, CHECK_JOB],
        schedules=schedules(scenario_folder()),
        sensors=[scenario_files_changed, run_failed],
        resources={"run": run_resource(), "solves": SolvesResource()},
        executor=EXECUTOR,
        loggers={"console": dg.colored_console_logger.configured({"log_level": "WARNING"})},
    )
