"""The Python interface. Every command imports this, so it loads the libraries only when used."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prodnet._run import Run, public_errors
from prodnet.model.problems import InputError, Problem

if TYPE_CHECKING:
    import polars as pl

    from prodnet.pipelines.warehouse import workspace

Scenario = str | os.PathLike[str] | Mapping[str, Any]


class Workspace:
    """The folder in which runs are kept. The command, the Dagster UI and SQL see the same runs.

    By default it is the one that PRODNET_WORKSPACE names, or else `workspace`. The first run creates it.
    """

    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        folder = os.environ.get("PRODNET_WORKSPACE", "workspace") if folder is None else folder
        self._folder = Path(folder).expanduser().resolve()

    def __repr__(self) -> str:
        return f"Workspace({str(self._folder)!r})"

    def run(
        self, scenario: Scenario, *, gap: float | None = None, time_limit: float | None = None, force: bool = False
    ) -> Run:
        """Plan a scenario, and store the results. Bad input and a network with no plan come back as a `status`.

        `scenario` is a YAML file, the name of one in ./scenarios, `name@version`, or a dict with the keys of such a
        file. In a dict, paths start at the current folder, and `data` may be a dict of Polars or pandas frames.
        The search stops at a proven `gap`, such as 0.01, or after `time_limit` seconds. With `force`, it checks and
        solves even if nothing has changed.
        """
        return self._launch(scenario, False, {"gap": gap, "time_limit": time_limit, "force": force})

    def check(self, scenario: Scenario, *, trials: bool = False, time_limit: float | None = None) -> Run:
        """Read and check a scenario, with no plan. `trials` adds the validation trials, which solve."""
        return self._launch(scenario, True, {"trials": trials, "time_limit": time_limit})

    def sql(self, query: str) -> pl.DataFrame:
        """Query the warehouse, as in "FROM results.runs". Raises `Error` for a query that cannot be run."""
        import polars as pl

        from prodnet.pipelines.actions.query import answering

        with public_errors(), answering(self._folder, query, streamed=False) as answer:
            return pl.DataFrame(answer.to_arrow_table())

    def diff(self, a: str | Run, b: str | Run) -> dict[str, Any]:
        """What differs between two plans and their inputs, as `prodnet diff --json` gives it.

        Each is a name, `name@version` or a run. Raises `Error` if there is no such plan.
        """
        from prodnet.pipelines.actions.plans import plan_of
        from prodnet.pipelines.report.differences import compare

        with public_errors():
            stored = self._opened()
            return compare(plan_of(stored, _reference(a)), plan_of(stored, _reference(b)))

    def report(
        self, first: str | Run, *others: str | Run, output: str | os.PathLike[str] | None = None, one_page: bool = False
    ) -> Path:
        """Write a plan, or a comparison of several, as one HTML file, by default in the workspace. Returns its path.

        With `one_page`, it is a summary of one plan that prints on one A4 sheet.
        """
        from prodnet.pipelines.actions.plans import write_report

        with public_errors():
            plans = [_reference(plan) for plan in (first, *others)]
            return write_report(self._opened(), plans, None if output is None else Path(output).expanduser(), one_page)

    def _opened(self) -> workspace.Workspace:
        from prodnet.pipelines.actions.plans import opened

        return opened(self._folder, lambda problem: warnings.warn(str(problem), stacklevel=5))

    def _launch(self, scenario: Scenario, check_only: bool, flags: dict[str, Any]) -> Run:
        from prodnet.pipelines.actions.ending import Ending
        from prodnet.pipelines.actions.given import NAME, as_file
        from prodnet.pipelines.actions.launch import Launch, launch

        order = Launch("", self._folder, check_only, flags=flags)
        if not isinstance(scenario, Mapping):
            ending = launch(replace(order, reference=os.fspath(scenario)))
        else:
            try:
                with as_file(scenario) as path:
                    ending = launch(replace(order, reference=str(path), lasting=False))
            except InputError as error:
                ending = Ending(str(scenario.get("name", NAME)), None, "invalid", tuple(error.problems))
        return Run(**ending.as_json(), _ending=ending)


def _reference(plan: str | Run) -> str:
    if isinstance(plan, list | tuple):
        raise InputError(Problem("Give the plans one by one, as in report(first, second), and not as a list."))
    if not isinstance(plan, Run):
        return os.fspath(plan)
    if plan.total_cost is None:
        raise InputError(Problem(f"The run of {plan.scenario} ended as {plan.status}, and has no plan."))
    return f"{plan.scenario}@{plan.run_id}"
