"""Published runs, read straight from their files."""

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from prodnet.model.frames import Tables, conform, dtypes
from prodnet.model.hedging.futures import Future
from prodnet.model.network.calendar import Calendar
from prodnet.model.network.expand import row_schema, with_defaults
from prodnet.model.network.network import Network
from prodnet.model.network.rolling import NO_CHANGES
from prodnet.model.network.states import NO_STATES
from prodnet.model.planning.accounts import MONEY_TABLES, balances
from prodnet.model.problems import InputError, Problem, did_you_mean, listed, quoted
from prodnet.model.schema.history import NO_HISTORY
from prodnet.model.schema.inputs import INPUTS, LINEAGE
from prodnet.model.schema.results import RESULTS, RUN_KEYS
from prodnet.model.settings import Settings
from prodnet.pipelines.warehouse.index import listed_runs
from prodnet.pipelines.warehouse.workspace import Workspace, move

STATED = ("plants", "segments", "workers", "routings")
"""Tables with defaults that follow other columns. A run also keeps them as stated, to be reproduced exactly."""
FUTURES: dict[str, pl.DataType] = {
    "name": pl.String(),
    "probability": pl.Float64(),
    "hash": pl.String(),
    "settings": pl.String(),
}
"""A hedge keeps this list of its futures, and each one's tables as stated."""


def future_table(number: int, name: str) -> str:
    """Where a future keeps an input table. The name `history` is taken by what came before a start."""
    return f"{number}.{'units_built' if name == 'history' else name}"


@dataclass(frozen=True)
class StoredRun:
    workspace: Workspace
    record: dict[str, Any]
    """Its row of `results.runs`."""
    _read: dict[tuple[str, ...], pl.DataFrame] = field(default_factory=dict, repr=False, compare=False)

    @property
    def run_id(self) -> str:
        return str(self.record["run_id"])

    @property
    def name(self) -> str:
        return str(self.record["scenario"])

    @property
    def label(self) -> str:
        return f"{self.name}@{self.record['version']}" if self.record["version"] else self.name

    @property
    def has_plan(self) -> bool:
        return self.record["status"] in ("optimal", "feasible")

    @property
    def net(self) -> float:
        """The money goal as a minimum, which its `balances` sum to."""
        return float(-self.record["profit"] if self.settings.money_goal == "profit" else self.record["total_cost"])

    def balances(self, goal: str) -> dict[str, float]:
        """The discounted sum of each category that this money goal counts. What is received is negative."""
        return balances(self.tables(MONEY_TABLES), goal)

    @property
    def earnings(self) -> dict[str, float]:
        """Its revenue and profit. Nothing if it sells nothing at a price."""
        return {key: self.record[key] for key in ("revenue", "profit") if self.record.get("revenue")}

    @cached_property
    def settings(self) -> Settings:
        stored = json.loads(self.record["settings"])
        return Settings.model_validate(_without_nulls(stored))

    def __getitem__(self, name: str) -> pl.DataFrame:
        """A result table."""
        return self._table("results", name, dtypes(RESULTS[name].columns))

    def input(self, name: str) -> pl.DataFrame:
        """A column that came after the run has its default."""
        table = INPUTS[name]
        defaults = [pl.col(c.name).fill_null(c.default) for c in table.values if c.default is not None]
        return self._table("inputs", name, dtypes([*table.columns, *LINEAGE])).with_columns(defaults)

    def tables(self, names: list[str]) -> Tables:
        return {name: self[name] for name in names}

    @property
    def periods(self) -> list[str]:
        return self.input("periods")["period"].to_list()

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar.of(self.input("periods"), self.settings.options.discount_rate)

    @property
    def headings(self) -> list[str]:
        """Its periods as a reader sees them: one that repeats says so."""
        return [self.calendar.heading(period) for period in self.periods]

    @property
    def currency(self) -> str:
        return self.record["currency"] or ""

    def in_all(self, name: str, *columns: str) -> pl.DataFrame:
        """A result table, with these quantities for all the intervals of their period."""
        return self.calendar.over_all(self[name], *columns)

    @property
    def problems(self) -> list[Problem]:
        return [
            Problem(message, severity, table, file, sheet, row, column, value)
            for severity, table, file, sheet, row, column, value, message in self["problems"].iter_rows()
        ]

    @property
    def started_from(self) -> str | None:
        """The run whose state its `start` took over."""
        named = self["sources"].filter(table_name="start")["file"]
        return named[0].rpartition("(run ")[2].removesuffix(")") if len(named) else None

    def changes_used(self) -> pl.DataFrame:
        """By each site, before its start."""
        return self._table("stated", "changes_used", dict(NO_CHANGES.schema))

    def history(self) -> pl.DataFrame:
        return self._table("stated", "history", dict(NO_HISTORY.schema))

    def network(self) -> Network:
        stated = {name: self.input(name) for name in INPUTS}
        for name in (*STATED, "bom"):  # 8f0119b kept fewer as stated, and 781d285 the bills too
            if (kept := self._table("stated", name, row_schema(INPUTS[name]))).height:
                stated[name] = with_defaults(INPUTS[name], kept)
        stated = {name: conform(frame, row_schema(INPUTS[name])) for name, frame in stated.items()}
        design = self._table("stated", "design", dict(NO_STATES.schema))
        return Network(stated, self.settings.options, self.settings.constraints, design, self.history())

    def futures(self) -> list[Future]:
        found = []
        for number, (name, probability, version, rules) in enumerate(self._table("futures", "list", FUTURES).rows()):
            stated = {
                key: self._table("futures", future_table(number, key), row_schema(table))
                for key, table in INPUTS.items()
            }
            stated = {
                key: with_defaults(INPUTS[key], frame) if frame.height else frame for key, frame in stated.items()
            }
            own = Settings.model_validate(_without_nulls(json.loads(rules)))
            design = self._table("futures", f"{number}.design", dict(NO_STATES.schema))
            history = self._table("futures", f"{number}.history", dict(NO_HISTORY.schema))
            network = Network(stated, own.options, own.constraints, design, history)
            found.append(Future(name, probability, network, version))
        return found

    def _table(self, schema: str, name: str, shape: dict[str, pl.DataType]) -> pl.DataFrame:
        key, folder = (schema, name, *shape), self.workspace.runs / self.run_id
        if key not in self._read:
            file = folder / schema / f"{name}.parquet"
            frame = pl.read_parquet(file, glob=False) if file.exists() else pl.DataFrame()
            if not folder.exists():
                raise InputError(Problem(f"The run {self.run_id} was pruned while it was being read. Try again."))
            self._read[key] = conform(frame, shape)
        return self._read[key]


def _without_nulls(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_nulls(item) for item in value]
    return (
        {key: _without_nulls(item) for key, item in value.items() if item is not None}
        if isinstance(value, dict)
        else value
    )


def stored_runs(workspace: Workspace, scenario: str | None = None) -> list[StoredRun]:
    """Newest first."""
    blank = dict.fromkeys(column.name for column in (*RUN_KEYS, *RESULTS["runs"].columns))
    records = (run.record for run in listed_runs(workspace))
    return [StoredRun(workspace, blank | record) for record in records if scenario in (None, record["scenario"])]


def stored_run(workspace: Workspace, run_id: str) -> StoredRun | None:
    file = workspace.runs / run_id / "results" / "runs.parquet"
    return StoredRun(workspace, pl.read_parquet(file, glob=False).row(0, named=True)) if file.exists() else None


def find_plan(workspace: Workspace, reference: str) -> StoredRun:
    """The latest plan of `name` or of `name@version`. The start of a version is enough, and a run id will do too."""
    plans = [run for run in stored_runs(workspace) if run.has_plan]
    names = {run.name for run in plans}
    name, version = (reference, "") if reference in names or "@" not in reference else reference.rsplit("@", 1)
    if name not in names:
        raise InputError(
            Problem(f"The workspace has no plan of {quoted(name)}.{did_you_mean(name, names)} Run it first.")
        )
    own = [run for run in plans if run.name == name]
    found = [run for run in own if run.record["version"].startswith(version)]
    found = found or [run for run in own if run.run_id.startswith(version)]
    if not found or (version and len({run.record["version"] for run in found}) > 1):
        versions = listed(dict.fromkeys(run.record["version"] for run in own), 10)
        raise InputError(
            Problem(f"{quoted(version)} names no single version of {quoted(name)}. Its versions are {versions}.")
        )
    return found[0]


def prunable(workspace: Workspace, keep: int, scenarios: list[str]) -> list[StoredRun]:
    """All but each scenario's newest `keep` runs. Its latest run, plan and trials always stay."""
    runs, old = stored_runs(workspace), []
    for name in {run.name for run in runs if not scenarios or run.name in scenarios}:
        own = [run for run in runs if run.name == name]
        spared = [
            *own[: max(keep, 1)],
            *[run for run in own if run.has_plan][:1],
            *[run for run in own if run["trials"].height][:1],
        ]
        old += [run for run in own if run not in spared]
    return old


def remove(run: StoredRun) -> None:
    """Out of sight by one rename, then deleted."""
    workspace = run.workspace
    workspace.work.mkdir(exist_ok=True)
    with workspace.lock("contents"):
        move(workspace.runs / run.run_id, gone := workspace.work / f"pruned-{run.run_id}")
    shutil.rmtree(gone, ignore_errors=True)
    for page in (workspace.report(run.run_id), workspace.one_page(run.run_id), workspace.data_docs(run.run_id)):
        with suppress(FileNotFoundError, PermissionError):
            page.unlink()
