"""What a run offers its assets: flags, a place to work and to publish, cores, and an ear for progress."""

import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import closing
from functools import partial
from typing import Any

import dagster as dg
from pydantic import Field

from prodnet.model.planning.goals import Progress
from prodnet.model.search.deadline import in_background
from prodnet.model.settings import Settings
from prodnet.pipelines.assets.common import SCENARIOS
from prodnet.pipelines.assets.storage import published_plan, value_manager
from prodnet.pipelines.runs.onlooker import Onlooker
from prodnet.pipelines.runs.record import Record
from prodnet.pipelines.runs.reuse import Done
from prodnet.pipelines.runs.solves import CLUSTER_VARIABLE, ClusterSolves, LocalSolves, Solves, cores
from prodnet.pipelines.runs.solving import Listener
from prodnet.pipelines.warehouse.stage import Stage
from prodnet.pipelines.warehouse.views import ensure_warehouse
from prodnet.pipelines.warehouse.workspace import VARIABLE, Workspace

_LOG_EVERY_SECONDS = 5


def resources(
    workspace: Workspace | None = None,
    solves: "SolvesResource | None" = None,
    listener: Listener | None = None,
    onlooker: Onlooker | None = None,
) -> dict[str, Any]:
    """By default the workspace is the one that PRODNET_WORKSPACE names when a run starts."""
    return {
        "run": Flags.configure_at_launch(),
        "workspace": dg.ResourceDefinition(
            lambda _: workspace or Workspace.open(os.environ.get(VARIABLE, "workspace"))
        ),
        "record": _record,
        "solves": solves or SolvesResource(),
        "say": dg.ResourceDefinition(lambda context: _logging(context, listener), description="Hears of progress."),
        "onlooker": dg.ResourceDefinition(lambda _: onlooker or Onlooker(), description="A planner in the workbench."),
        "io_manager": value_manager,
        "published_plan": published_plan,
    }


class Flags(dg.ConfigurableResource):
    """The flags of `prodnet run` and `prodnet check`."""

    gap: float | None = Field(None, ge=0, lt=1, description="Stop at this proven gap, such as 0.01.")
    time_limit: float | None = Field(None, gt=0, le=1e7, description="Seconds for each solve.")
    force: bool = Field(False, description="Check and solve again, even if nothing has changed.")
    trials: bool = Field(False, description="Run the paper's validation trials.")

    def applied(self, settings: Settings) -> Settings:
        asked = {key: value for key in ("gap", "time_limit") if (value := getattr(self, key)) is not None}
        return settings.model_copy(update={"solver": settings.solver.model_copy(update=asked)})


class SolvesResource(dg.ConfigurableResource):
    """Every independent solve goes through here: scenarios, sweep points, stress cases."""

    cluster: str = ""
    """The address of a dask scheduler. By default PRODNET_CLUSTER, or else this machine."""
    threads: int = 0
    """Cores to use on this machine; 0 for all."""

    def open(self, hurry: threading.Event | None = None) -> closing[Solves]:
        address = self.cluster or os.environ.get(CLUSTER_VARIABLE)
        return closing(ClusterSolves(address, hurry) if address else LocalSolves(self.threads or cores(), hurry))


@dg.resource(required_resource_keys={"workspace", "run"}, description="What the run has come to, published at once.")
def _record(context: dg.InitResourceContext) -> Iterator[Record]:
    assert context.run
    workspace, partition = context.resources.workspace, context.run.tags.get("dagster/partition", "")
    if context.instance and partition:  # a program may launch a scenario that has never run
        with workspace.lock("dagster"):
            context.instance.add_dynamic_partitions(str(SCENARIOS.name), [partition])
    done, mend_views = Done(workspace, context.resources.run.force), partial(ensure_warehouse, workspace)
    with closing(Record(Stage(workspace, context.run.run_id, partition), done, mend_views)) as record:
        # A new workspace gets its views while the checks keep only one core busy. If that fails, publishing tells why.
        views = in_background(mend_views)
        try:
            yield record
        finally:
            wait([views])


def progress_line(progress: Progress) -> str:
    best = "no plan yet" if progress.best is None else f"best {progress.best:,.0f}"
    gap = "" if progress.gap is None else ", gap over 1,000%" if progress.gap > 10 else f", gap {progress.gap:.2%}"
    return f"solving ({progress.step}): {best}{gap}" + ", choice of plants settled" * progress.plants_settled


def _logging(context: dg.InitResourceContext, listener: Listener | None) -> Listener:
    """The listener hears everything, and Dagster's log the search's progress now and then."""
    last, lock = [time.monotonic()], threading.Lock()

    def say(news: str | Progress) -> None:
        if listener:
            listener(news)
        with lock:
            if context.log and time.monotonic() - last[0] > _LOG_EVERY_SECONDS:
                last[0] = time.monotonic()
                context.log.info(news if isinstance(news, str) else progress_line(news))

    return say
