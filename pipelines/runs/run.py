"""The steps of a run. Each is done once, and first does the steps that it needs.

So an asset that is materialized alone still works on checked input and publishes only an audited plan.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property, partial
from pathlib import Path

from model.frames import Tables, result
from model.network.costing import cost_check
from model.network.network import Network
from model.planning.goals import Progress
from model.planning.groups.grouping import Grouping, group_products
from model.planning.plan import Plan, Restriction
from model.planning.planner import plan_or_explain
from model.problems import InputError, Problem, errors
from model.schema.results import RESULTS
from model.search.deadline import in_background
from model.settings import Settings
from pipelines.bundled import code_version
from pipelines.runs.intake import Intake, from_files, from_warehouse
from pipelines.runs.memory import require_memory
from pipelines.runs.reading import Reading, read_input
from pipelines.runs.reuse import reusable, stored_plan
from pipelines.runs.solves import Solves
from pipelines.scenario.scenario import Scenario, load_scenario
from pipelines.warehouse.stage import Stage
from pipelines.warehouse.stored import STATED, StoredRun, stored_run, stored_runs
from pipelines.warehouse.views import ensure_warehouse
from pipelines.warehouse.workspace import Workspace, write_whole
from validation.data_docs import data_docs
from validation.plans import breaches


class NoPlanError(Exception):
    """The run has ended without a plan, and its record is published."""


@dataclass(frozen=True)
class Request:
    name: str
    locate: Callable[[], Path | StoredRun]
    """Gives the scenario's file, or the stored run to reproduce."""
    gap: float | None = None
    time_limit: float | None = None
    force: bool = False
    trials: bool = False


@dataclass
class Run:
    workspace: Workspace
    run_id: str
    request: Request
    solves: Solves
    say: Callable[[str | Progress], None]
    started_at: datetime = field(default_factory=lambda: _now())
    problems: list[Problem] = field(default_factory=list)
    tables: Tables = field(default_factory=dict)
    """The result tables so far."""
    published: StoredRun | None = None

    def __post_init__(self) -> None:
        self.stage = Stage(self.workspace, self.run_id)
        # A new workspace gets its views while the checks keep only one core busy. If that fails, publishing tells why.
        self._views = in_background(partial(ensure_warehouse, self.workspace))

    @cached_property
    def origin(self) -> Scenario | StoredRun:
        with self.refusing():
            found = self.request.locate()
            return load_scenario(found) if isinstance(found, Path) else found

    @cached_property
    def settings(self) -> Settings:
        settings, asked = self.origin.settings, {"gap": self.request.gap, "time_limit": self.request.time_limit}
        solver = settings.solver.model_copy(update={key: value for key, value in asked.items() if value is not None})
        return settings.model_copy(update={"solver": solver})

    @property
    def labels(self) -> dict[str, str]:
        """The scenario's `description` and `currency`."""
        stated = self.origin.record if isinstance(self.origin, StoredRun) else vars(self.origin.keys)
        return {key: stated[key] for key in ("description", "currency")}

    @cached_property
    def reading(self) -> Reading:
        if isinstance(self.origin, StoredRun):
            return Reading()
        self.say("reading the data")
        with self.refusing():
            return read_input(self.origin)

    @cached_property
    def intake(self) -> Intake:
        """The outcome of the checks. A failed one is published at once, as the blocking checks then end the run."""
        reading = self.reading
        if isinstance(self.origin, StoredRun):
            intake = from_warehouse(self.origin)
        else:
            self.say("checking the data")
            intake = from_files(self.origin, reading, self.workspace, self.request.force)
        self.problems += intake.problems
        self.tables |= {"sources": intake.sources, "mappings": intake.mappings}
        write_whole(self.workspace.data_docs(self.run_id), intake.data_docs)
        if intake.network is None:
            self.publish("infeasible" if all(problem.no_plan for problem in errors(intake.problems)) else "invalid")
        return intake

    @cached_property
    def network(self) -> Network:
        if self.intake.network is None:
            raise self._ended()
        return self.intake.network

    @cached_property
    def version(self) -> str:
        return self.network.version(self.settings)

    @cached_property
    def grouping(self) -> Grouping:
        grouping = group_products(self.network, self.settings.aggregation)
        self.problems += [problem for problem in grouping.problems if problem not in self.problems]
        self.tables |= grouping.tables
        return grouping

    @cached_property
    def earlier_runs(self) -> list[StoredRun]:
        return stored_runs(self.workspace)

    @cached_property
    def reused(self) -> StoredRun | None:
        return (
            None
            if self.request.force
            else reusable(self.earlier_runs, self.request.name, self.version, self.settings.solver)
        )

    @cached_property
    def plan(self) -> Plan:
        grouping = self.grouping
        if self.reused:
            self.say("reusing a stored plan")
            self.problems += [
                problem for problem in self.reused.problems if not (problem.table or problem.file or problem.column)
            ]
            return stored_plan(self.reused, self.settings.solver)
        previous = next((run for run in self.earlier_runs if run.name == self.request.name and run.has_plan), None)
        start = previous.tables(["plants", "segments", "workforce"]) if previous and not self.request.force else None
        self.say("building the model" + (", to start from the previous plan" if start else ""))
        task = partial(
            plan_or_explain, self.network, self.settings, restriction=Restriction(start=start), grouping=grouping
        )
        with self.refusing():
            if self.solves.in_process:
                require_memory(self.network, grouping.network, self.settings.aggregation.groups is not None)
            [plan] = self.solves.map(
                [partial(task, report=self.say) if self.solves.in_process else task], self.settings.solver.time_limit
            )
        self.problems += plan.problems
        if not plan.exists:
            self.publish(plan.status, plan)
            raise self._ended()
        return plan

    @cached_property
    def breaches(self) -> list[Problem]:
        """What the audit finds wrong with the plan. Such a plan is never published."""
        plan = self.plan
        self.say("auditing the plan")
        found = breaches(self.network, plan)
        if found:
            self.problems += [
                *found,
                Problem("This is a fault in prodnet, not in your data. The plan was withheld; please report it."),
            ]
            self.publish("error")
        return found

    @property
    def audited_plan(self) -> Plan:
        if self.breaches:
            raise self._ended()
        return self.plan

    def publish_plan(self) -> StoredRun:
        plan = self.audited_plan
        self.tables |= plan.tables
        return self.publish(plan.status, plan)

    def publish_check(self) -> StoredRun:
        """The record of a run that ends after its checks."""
        if self.intake.network is None:
            raise self._ended()
        return self.publish("valid")

    def publish(self, status: str, plan: Plan | None = None) -> StoredRun:
        if self.published:
            return self.published
        known = vars(self)
        network = known["intake"].network if "intake" in known else None
        self.problems += ensure_warehouse(self.workspace)
        if network:
            self.tables["cost_check"] = cost_check(network)
        if network and status != "valid":
            for name, frame in network.tables.items():
                self.stage.put("inputs", name, frame)
            for name in STATED:
                self.stage.put("stated", name, network.stated[name])
            if isinstance(self.origin, StoredRun):
                self.stage.keep_those_of(self.origin.run_id)
            else:
                self.stage.keep(self.reading.contents)
        if not self.workspace.data_docs(self.run_id).exists():
            write_whole(self.workspace.data_docs(self.run_id), data_docs(self.request.name, [], self.problems).encode())
        self.tables["problems"] = result("problems", map(_problem_row, sorted(self.problems, key=lambda p: p.severity)))
        self.tables["runs"] = result("runs", [self._record(status, plan)])
        for name, frame in self.tables.items():
            self.stage.put("results", name, frame)
        self.stage.publish(self.request.name, self.version if network else None)
        with suppress(OSError):  # a raw table may have brought new columns. The next command tells if this fails
            ensure_warehouse(self.workspace)
        self.published = stored_run(self.workspace, self.run_id)
        assert self.published
        return self.published

    def _record(self, status: str, plan: Plan | None) -> dict[str, object]:
        record: dict[str, object] = {
            "started_at": self.started_at,
            "finished_at": _now(),
            "status": status,
            "code_version": code_version(),
        }
        if plan:
            record |= {key: value for key, value in vars(plan).items() if key in RESULTS["runs"] and key != "status"}
        if "origin" in vars(self):
            settings = self.settings
            if plan and self.reused:  # the effort that went into the plan decides on its next reuse
                settings = settings.model_copy(update={"solver": self.reused.settings.solver})
                record["reused_from"] = self.reused.record["reused_from"] or self.reused.run_id
            record |= {"settings": settings.model_dump_json(), **self.labels}
        return record

    @contextmanager
    def refusing(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems += [replace(problem, severity="error") for problem in error.problems]
            self.publish("invalid")
            raise self._ended() from None

    def _ended(self) -> NoPlanError:
        return NoPlanError("\n".join(map(str, errors(self.problems)[:20])))

    def close(self) -> None:
        wait([self._views])
        self.stage.close()


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def _problem_row(problem: Problem) -> dict[str, object]:
    renamed = {"table": "table_name", "row": "row_number", "column": "column_name"}
    return {renamed.get(key, key): value for key, value in vars(problem).items()}
