"""Replanning that runs unattended: schedules, a sensor for changed files, and one for failures."""

import hashlib
import json
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import dagster as dg

from prodnet.model.problems import InputError, errors
from prodnet.pipelines.assets import webhook
from prodnet.pipelines.assets.common import SCENARIOS
from prodnet.pipelines.assets.graph import PLAN_JOB
from prodnet.pipelines.mapping.mapping import load_mapping, mapping_files
from prodnet.pipelines.scenario.futures import future_file
from prodnet.pipelines.scenario.locate import partition_key, scenario_files, scenario_folder
from prodnet.pipelines.scenario.scenario import load_scenario, name_of
from prodnet.pipelines.scenario.timetable import timetable
from prodnet.pipelines.tables.folder import data_files
from prodnet.pipelines.warehouse.stored import stored_run, stored_runs
from prodnet.pipelines.warehouse.workspace import VARIABLE, Workspace

QUIET_SECONDS = 10
"""How long a scenario's files must stay as they are before it is replanned."""


def schedules(folder: Path) -> list[dg.ScheduleDefinition]:
    def schedule(key: str, cron: str, timezone: str) -> dg.ScheduleDefinition:
        def request(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
            context.instance.add_dynamic_partitions(str(SCENARIOS.name), [key])
            return dg.RunRequest(partition_key=key)

        plain = "".join(c if c.isascii() and c.isalnum() else "_" for c in key)
        return dg.ScheduleDefinition(
            name=f"replan_{plain}" + ("" if plain == key else f"_{_digest(key)[:6]}"),
            cron_schedule=cron,
            execution_timezone=timezone,
            job=PLAN_JOB,
            execution_fn=request,
            default_status=dg.DefaultScheduleStatus.RUNNING,
        )

    return [schedule(key, *when) for key, when in timetable(folder).items()]


def first_partitions(workspace: Workspace, folder: Path) -> list[str]:
    """Until there is a plan, every scenario is on offer. From then on one becomes a partition when it is to run, since
    the UI shows a partition with no plan as a warning on every asset.
    """
    if any(run.has_plan for run in stored_runs(workspace)):
        return []
    return sorted({partition_key(name_of(path)) for path in scenario_files(folder)})


def _files(path: Path, with_futures: bool = True) -> list[Path]:
    """A broken scenario counts by its own file."""
    files = [path]
    with suppress(InputError, OSError):
        scenario = load_scenario(path)
        files = [
            *(document.path for document in scenario.documents),
            *(data_files(scenario.data) if scenario.data else ()),
        ]
        for reference in scenario.keys.hedge.scenarios if with_futures and scenario.keys.hedge else ():
            with suppress(InputError):
                files += _files(future_file(scenario, reference), with_futures=False)
        files += mapping_files(scenario)
        mapping = load_mapping(scenario)
        files += [file for name in mapping.raw for file in mapping.files(name)]
    return files


def fingerprint(path: Path) -> str:
    """Changes whenever a file behind the scenario, or behind one of its futures, is written."""
    states = []
    for file in _files(path):
        with suppress(OSError):
            states.append((file.name, (status := file.stat()).st_size, status.st_mtime_ns))
    return _digest(str(states))


@dg.sensor(job=PLAN_JOB, minimum_interval_seconds=5, default_status=dg.DefaultSensorStatus.RUNNING)
def scenario_files_changed(context: dg.SensorEvaluationContext) -> dg.SensorResult:
    """Plans a scenario once its files are new or have changed, and have come to rest.

    The scenarios that are there at the very first look wait for their first change.
    """
    before: dict[str, Any] = json.loads(context.cursor or "{}")
    now, seen, requests, due = time.time(), {}, [], []
    for path in scenario_files(scenario_folder()):
        key, current = partition_key(name_of(path)), fingerprint(path)
        state = before.get(path.name, {"planned": None if context.cursor else current})
        if state["planned"] != current:
            due.append(key)
        if state.get("seen") != current:
            state |= {"seen": current, "since": now}
        elif state["planned"] != current and now - state["since"] >= QUIET_SECONDS:
            state["planned"] = current
            requests.append(dg.RunRequest(run_key=f"{path.name}:{current}:{state['since']}", partition_key=key))
        seen[path.name] = state
    if not context.cursor:
        due += first_partitions(Workspace(Path(os.environ.get(VARIABLE, "workspace"))), scenario_folder())
    new = set(due) - set(context.instance.get_dynamic_partitions(str(SCENARIOS.name)))
    return dg.SensorResult(
        requests,
        cursor=json.dumps(seen),
        dynamic_partitions_requests=[SCENARIOS.build_add_request(sorted(new))] if new else [],
    )


@dg.run_failure_sensor(
    monitor_all_code_locations=True, minimum_interval_seconds=5, default_status=dg.DefaultSensorStatus.RUNNING
)
def run_failed(context: dg.RunFailureSensorContext) -> None:
    """Logs each failed run, and posts it as JSON to the webhook if there is one."""
    run = context.dagster_run
    stored = stored_run(Workspace.open(os.environ.get(VARIABLE, "workspace")), run.run_id)
    name = stored.name if stored else run.tags.get("dagster/partition")
    problems = [str(problem) for problem in errors(stored.problems)[:20]] if stored else []
    problems = problems or [context.failure_event.message or "The run failed."]
    status = stored.record["status"] if stored and not stored.has_plan else "error"
    text = f"prodnet: the run of {name} ended as {status}. {problems[0]}"
    context.log.warning(text)
    if url := os.environ.get(webhook.VARIABLE):
        body = {"text": text, "scenario": name, "run_id": run.run_id, "status": status, "problems": problems}
        if why := webhook.post(url, body):
            context.log.error(f"prodnet gave up telling the webhook of run {run.run_id}: {why}.")
        else:
            context.log.info("The webhook was told.")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
