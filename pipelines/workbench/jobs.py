"""The runs that planners have asked for, one after another in a process of their own."""

import multiprocessing
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import dagster as dg

from prodnet.model.planning.goals import Progress
from prodnet.model.problems import Problem
from prodnet.pipelines.actions.launch import COMMAND_TAG, Launch
from prodnet.pipelines.assets.instance import end_run, open_instance
from prodnet.pipelines.runs.prepared import Prepared
from prodnet.pipelines.warehouse.workspace import Workspace
from prodnet.pipelines.workbench.worker import HURRY, work

_KEPT, _PATIENCE_SECONDS = 50, 8


@dataclass
class Job:
    name: str
    scenario: str | None
    order: Launch
    prepared: Callable[[], Prepared | None] = lambda: None
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    state: Literal["waiting", "running", "ended"] = "waiting"
    stage: str = ""
    goal: str = ""
    currency: str = ""
    best: float | None = None
    gap: float | None = None
    settled: bool = False
    decisions: list[str] = field(default_factory=list)
    stopping: Literal["keep", "cancel"] | None = None
    status: str | None = None
    run: str | None = None
    problems: list[Problem] = field(default_factory=list)
    started: float | None = None
    ended: float | None = None

    def hear(self, progress: Progress | None = None, **news: Any) -> None:
        if progress:
            step, _, goal = progress.step.rpartition(": ")
            # The groups' figures are an estimate, and no plan.
            is_estimate = step.startswith("groups")
            news = {"stage": "groups" if is_estimate else "solving", "goal": goal.partition(",")[0]}
            news |= (
                {} if is_estimate else {"best": progress.best, "gap": progress.gap, "settled": progress.plants_settled}
            )
        if not (progress and self.decisions):
            vars(self).update(news)


class Jobs:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._jobs: list[Job] = []
        self._changed, self._closed = threading.Condition(), False
        self._start_worker()
        self._thread = threading.Thread(target=self._work_through, daemon=True)
        self._thread.start()

    def all(self) -> list[Job]:
        with self._changed:
            return list(self._jobs)

    def add(self, job: Job) -> str:
        """Returns its id, or that of the same job if one is waiting already."""
        with self._changed:
            if twin := next((own for own in self._jobs if own.state == "waiting" and own.order == job.order), None):
                return twin.id
            old = [own.id for own in self._jobs if own.state == "ended"][:-_KEPT]
            self._jobs = [*(own for own in self._jobs if own.id not in old), job]
            self._changed.notify()
            return job.id

    def stop(self, job_id: str, keep: bool) -> None:
        with self._changed:
            for job in (own for own in self._jobs if own.id == job_id and own.state != "ended"):
                job.stopping = "keep" if keep and job.stopping != "cancel" else "cancel"
                if job.state == "waiting":
                    job.state, job.status = "ended", "cancelled"

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join(2 * _PATIENCE_SECONDS)

    def _start_worker(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._worker = context.Process(target=work, args=(theirs,), daemon=True)
        self._worker.start()
        theirs.close()

    def _end_worker(self) -> None:
        """Asked first, it stores a plan that is audited already."""
        self._worker.terminate()
        self._worker.join(_PATIENCE_SECONDS)
        self._worker.kill()
        self._worker.join()
        self._pipe.close()

    def _work_through(self) -> None:
        while not self._closed:
            with self._changed:
                if job := next((own for own in self._jobs if own.state == "waiting"), None):
                    job.state, job.stage, job.started = "running", "starting", time.time()
                else:
                    self._changed.wait(0.2)
            if job:
                self._run(job)
                job.state, job.ended = "ended", time.time()
        self._end_worker()

    def _run(self, job: Job) -> None:
        if not self._worker.is_alive():
            self._start_worker()
        hurried = False
        with suppress(EOFError, OSError):
            self._pipe.send((replace(job.order, command=job.id), job.prepared()))
            while job.status is None and job.stopping != "cancel" and not self._closed:
                if job.stopping and not hurried:
                    self._pipe.send(HURRY)
                    hurried = True
                if self._pipe.poll(0.1):
                    job.hear(**self._pipe.recv())
        if job.status is None:
            self._broken_off(job)

    def _broken_off(self, job: Job) -> None:
        self._end_worker()
        job.status = "cancelled" if job.stopping == "cancel" or self._closed else "error"
        why = "The planner cancelled the run." if job.status == "cancelled" else "The run's process died."
        if job.status == "error":
            job.problems = [Problem(f"{why} The usual cause is too little memory. Earlier plans are as they were.")]
        if not self._closed:
            self._start_worker()
        with suppress(Exception), open_instance(self.workspace) as instance:  # the next run clears up too
            for run in instance.get_runs(dg.RunsFilter(tags={COMMAND_TAG: job.id})):
                end_run(instance, run.run_id, why)
