"""What the assets share within a run."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import dagster as dg

from model.planning.goals import Progress
from pipelines.runs.run import Request, Run
from pipelines.runs.solves import CLUSTER_VARIABLE, ClusterSolves, LocalSolves, Solves, cores
from pipelines.scenario.locate import file_of_partition, scenario_folder
from pipelines.scenario.scenario import name_of
from pipelines.warehouse.workspace import VARIABLE, Workspace

SCENARIOS = dg.DynamicPartitionsDefinition(name="scenarios")
_LOG_EVERY_SECONDS = 5


def progress_line(progress: Progress) -> str:
    best = "no plan yet" if progress.best is None else f"best {progress.best:,.0f}"
    return f"solving ({progress.step}): {best}" + ("" if progress.gap is None else f", gap {progress.gap:.2%}")


class SolvesResource(dg.ConfigurableResource):
    """Every independent solve goes through here: scenarios, sweep points, stress cases."""

    cluster: str = ""
    """The address of a dask scheduler. By default PRODNET_CLUSTER, or else this machine."""
    threads: int = 0
    """Cores to use on this machine; 0 for all."""

    def open(self) -> Solves:
        address = self.cluster or os.environ.get(CLUSTER_VARIABLE)
        return ClusterSolves(address) if address else LocalSolves(self.threads or cores())


Listener = Callable[[str | Progress], None]


def run_resource(
    workspace: Workspace | None = None, request: Request | None = None, listener: Listener | None = None
) -> dg.ResourceDefinition:
    """The command line passes its request. A run launched by Dagster takes it from its partition and its config."""

    @dg.resource(
        required_resource_keys={"solves"},
        description="The scenario's run. Its config stands for the flags of `prodnet run` and `prodnet check`.",
        config_schema={
            "gap": dg.Field(float, is_required=False),
            "time_limit": dg.Field(float, is_required=False),
            "force": dg.Field(bool, default_value=False),
            "trials": dg.Field(bool, default_value=False),
        },
    )
    def run(context: dg.InitResourceContext) -> Iterator[Run]:
        assert context.run and context.log
        place = workspace or Workspace.open(os.environ.get(VARIABLE, "workspace"))
        asked = request or _request(place, context.run.tags["dagster/partition"], context.resource_config)
        say = _logging(context.log.info, listener)
        with (
            closing(context.resources.solves.open()) as solves,
            closing(Run(place, context.run.run_id, asked, solves, say)) as current,
        ):
            yield current

    return run


def _request(workspace: Workspace, key: str, config: dict) -> Request:
    locate: Callable[[], Path] = partial(file_of_partition, workspace, key, scenario_folder())
    if not (0 <= config.get("gap", 0) < 1 and config.get("time_limit", 1) > 0):
        raise dg.Failure("gap must be from 0 to below 1, and time_limit above 0.")
    try:
        name = name_of(locate())
    except Exception:  # the run itself meets the same error, and records it
        name = key
    return Request(name, locate, **config)


def _logging(log: Callable[[str], None], listener: Listener | None) -> Listener:
    """The listener hears everything, and Dagster's log the search's progress now and then."""
    last, lock = [time.monotonic()], threading.Lock()

    def say(news: str | Progress) -> None:
        if listener:
            listener(news)
        with lock:
            if time.monotonic() - last[0] > _LOG_EVERY_SECONDS:
                last[0] = time.monotonic()
                log(news if isinstance(news, str) else progress_line(news))

    return say
