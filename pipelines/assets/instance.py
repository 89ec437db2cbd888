"""The workspace's Dagster instance."""

import shutil

import dagster as dg

from pipelines.bundled import bundled
from pipelines.warehouse.workspace import Workspace


def open_instance(workspace: Workspace) -> dg.DagsterInstance:
    """Created whole or not at all. Runs whose process was killed are marked as failed, so they block no queue."""
    home = workspace.dagster_home
    with workspace.lock("dagster"):
        if not home.exists():
            draft = workspace.work / "dagster"
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir(parents=True)
            shutil.copyfile(bundled("dagster.yaml"), draft / "dagster.yaml")
            with dg.DagsterInstance.from_config(str(draft)) as new:
                _ = new.run_storage, new.event_log_storage, new.schedule_storage
            draft.rename(home)
        instance = dg.DagsterInstance.from_config(str(home))
    for run_id in workspace.sweep():
        if (run := instance.get_run_by_id(run_id)) and not run.is_finished:
            instance.report_run_failed(run, "The run's process was killed.")
    return instance
