"""Runs as the command starts them, and as Dagster's own tools do."""

import dagster as dg

from prodnet.pipelines.actions.launch import Launch, launch
from prodnet.pipelines.assets.graph import assets
from prodnet.pipelines.assets.instance import open_instance
from prodnet.pipelines.assets.resources import resources
from prodnet.pipelines.mapping.lineage import lineage_of
from prodnet.pipelines.warehouse.workspace import Workspace


def launched(path, **flags):
    return launch(Launch(str(path), path.parent / "workspace", flags=flags), lambda news: None)


def materialized(path, *selection):
    """For a scenario that has run before. Returns why it failed, or nothing."""
    workspace = Workspace.open(path.parent / "workspace")
    with open_instance(workspace) as instance:
        outcome = dg.materialize(
            assets(lineage_of([path])),
            selection=list(selection),
            partition_key=path.stem,
            resources=resources(workspace),
            instance=instance,
            raise_on_error=False,
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
        )
    errors = [event.event_specific_data.error for event in outcome.get_step_failure_events()]
    return "".join((error.cause or error).message for error in errors)
