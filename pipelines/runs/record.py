"""Publish what a run has come to, with or without a plan."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import polars as pl

from prodnet.model.frames import Tables, result
from prodnet.model.network.costing import cost_check
from prodnet.model.network.currencies import sole_currency
from prodnet.model.problems import Problem
from prodnet.model.settings import Settings
from prodnet.pipelines.bundled import code_version
from prodnet.pipelines.runs.intake import Checked, Intake
from prodnet.pipelines.runs.order import Order
from prodnet.pipelines.runs.solving import Solved
from prodnet.pipelines.runs.stored_plans import figures_of
from prodnet.pipelines.warehouse.stage import Stage, now
from prodnet.pipelines.warehouse.stored import FUTURES, STATED, StoredRun, stored_run
from prodnet.pipelines.warehouse.views import ensure_warehouse
from prodnet.pipelines.warehouse.workspace import write_whole
from prodnet.validation.data_docs import data_docs


@dataclass(frozen=True)
class Results:
    """Rows for result tables, and problems."""

    tables: Tables = field(default_factory=dict)
    problems: Sequence[Problem] = ()


def publish_plan(stage: Stage, order: Order, checked: Checked, solved: Solved, parts: Iterable[Results]) -> StoredRun:
    """The record of a solve, whether it gave a plan or not. A plan that failed its audit is withheld."""
    if solved.breaches:
        fault = Problem("This is a fault in prodnet, not in your data. The plan was withheld; please report it.")
        return publish(stage, "error", order, checked, [Results(problems=[*solved.breaches, fault])])
    plan, settings, reuse = solved.plan, solved.settings, solved.reuse
    figures = figures_of(plan)
    solved_with = {"constraints": checked.network.constraints} | ({"solver": reuse.solver} if reuse else {})
    figures["settings"] = settings.model_copy(update=solved_with).model_dump_json()
    figures["reused_from"] = reuse and reuse.first_run_id
    figures["kept_from"] = solved.kept_from
    return publish(stage, plan.status, order, checked, [Results(plan.tables, plan.problems), *parts], figures)


def publish(
    stage: Stage,
    status: str,
    order: Order | str,
    given: Intake | Checked | None,
    parts: Iterable[Results],
    figures: dict[str, object] | None = None,
) -> StoredRun:
    """A run has one record, the first. `order` is a mere name where the scenario's file cannot be read."""
    workspace, name = stage.workspace, order if isinstance(order, str) else order.name
    if published := stored_run(workspace, stage.run_id):
        return published
    checked, intake = (given, given.intake) if isinstance(given, Checked) else (None, given or Intake())
    own = {"sources": intake.sources, "mappings": intake.mappings}
    own |= {"cost_check": cost_check(checked.network)} if checked else {}
    parts = [Results(own, intake.problems), *parts]
    problems = [*(problem for part in parts for problem in part.problems), *ensure_warehouse(workspace)]
    record = {"started_at": stage.started_at, "finished_at": now(), "status": status, "code_version": code_version()}
    if isinstance(order, Order):
        record |= {
            "settings": order.settings.model_dump_json(),
            "description": order.description,
            "currency": order.currency or (sole_currency(checked.network.tables) if checked else ""),
        }
        if checked and status != "valid":
            _put_input(stage, order, checked)
    for table in {table for part in parts for table in part.tables}:
        stage.put("results", table, pl.concat(part.tables[table] for part in parts if table in part.tables))
    stage.put("results", "problems", result("problems", map(_problem_row, sorted(problems, key=lambda p: p.severity))))
    stage.put("results", "runs", result("runs", [record | (figures or {})]))
    if not (page := workspace.data_docs(stage.run_id)).exists():
        write_whole(page, (intake.data_docs or data_docs(name, [], problems)).encode())
    stage.publish(name, checked.version if checked else None)
    with suppress(OSError):  # a raw table may have brought new columns. The next command tells if this fails
        ensure_warehouse(workspace)
    published = stored_run(workspace, stage.run_id)
    assert published
    return published


def _put_input(stage: Stage, order: Order, checked: Checked) -> None:
    for name, frame in checked.network.tables.items():
        stage.put("inputs", name, frame)
    for name in STATED:
        stage.put("stated", name, checked.network.stated[name])
    stage.put("stated", "changes_used", checked.intake.changes_used)
    stage.put("stated", "design", checked.network.design)
    stage.put("stated", "history", checked.network.history)
    listing = []
    for number, future in enumerate(checked.futures):
        network = future.network
        for name, frame in (network.stated | {"design": network.design, "history": network.history}).items():
            stage.put("futures", f"{number}.{name}", frame)
        rules = Settings(options=network.options).model_copy(update={"constraints": network.constraints})
        listing.append((future.name, future.probability, future.version, rules.model_dump_json()))
    stage.put("futures", "list", pl.DataFrame(listing, FUTURES, orient="row"))
    if order.run_id:
        stage.keep_those_of(order.run_id)
    else:
        stage.keep(checked.intake.contents)


def _problem_row(problem: Problem) -> dict[str, object]:
    renamed = {"table": "table_name", "row": "row_number", "column": "column_name"}
    return {renamed.get(key, key): value for key, value in vars(problem).items()}
