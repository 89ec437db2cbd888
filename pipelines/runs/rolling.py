"""A scenario's `start`: take over what an earlier plan has reached."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

import polars as pl

from prodnet.model.frames import result, without
from prodnet.model.network.changes import Change
from prodnet.model.network.corrections import Correction, corrected, corrections
from prodnet.model.network.history import history_at
from prodnet.model.network.network import Network
from prodnet.model.network.rolling import (
    NO_CHANGES,
    RAMP_UP,
    STATE_COLUMNS,
    changes_used,
    ramp_ups,
    rolled,
    state_reached,
    stock_reached,
)
from prodnet.model.network.under_way import delayed_in_vain, under_way_at
from prodnet.model.problems import InputError, Problem, did_you_mean, listed, quoted
from prodnet.model.schema.inputs import INPUTS
from prodnet.model.schema.results import PLAN_TABLES
from prodnet.pipelines.scenario.scenario import Scenario
from prodnet.pipelines.tables.periods import match_periods
from prodnet.pipelines.warehouse.stored import StoredRun, find_plan, stored_run
from prodnet.pipelines.warehouse.workspace import Workspace

c = pl.col


@dataclass(frozen=True)
class Start:
    period: str
    plan: str
    place: Problem
    """Where the scenario says so."""
    corrections: list[Correction] = field(default_factory=list)
    inherited: list[str] = field(default_factory=list)
    """The files that the one with the `start` extends."""


@dataclass(frozen=True)
class Later:
    network: Network
    changes_used: pl.DataFrame
    source: pl.DataFrame
    """A row of `results.sources`."""
    warnings: list[Problem]


def start_of(scenario: Scenario, network: Network, changes: Sequence[Change]) -> Start | None:
    if (start := scenario.keys.start) is None:
        return None
    files, place = [document.file for document in scenario.documents], scenario.problem(("start",), "")
    inherited = files[files.index(scenario.stating(("start",)).file) + 1 :]
    return Start(start.period, start.plan, place, list(corrections(network, changes)), inherited)


def from_start(start: Start, network: Network, workspace: Workspace) -> Later:
    def refusal(message: str) -> InputError:
        return InputError(replace(start.place, message=message))

    period = match_periods([start.period], network.periods).get(start.period, start.period)
    if period not in network.position:
        raise refusal(f"{quoted(period)} is not in periods.{did_you_mean(period, network.periods)}")
    try:
        earlier = find_plan(workspace, start.plan)
    except InputError as error:
        raise refusal(f"`start` needs an earlier plan. {error}") from None
    if period not in earlier.periods:
        raise refusal(f"The plan {earlier.label} has no period {quoted(period)}. Start at one of its periods.")
    fixed, before, history = network.options.first_period == "fixed", _used_before(earlier), _history(earlier)
    limited = any(network[name]["max_changes"].count() for name in ("plants", "segments"))
    within_a_cycle = network["periods"]["cycle"].is_duplicated().any()
    if (before is None and limited) or (history is None and (network.constraints or within_a_cycle)):
        raise refusal(
            f"The plan that {earlier.label} started from has been pruned, so what it used of max_changes, constraints "
            "and flexitime is not known. Run that plan and those after it again."
        )
    past, plan = _past(earlier, period, fixed), earlier.tables(PLAN_TABLES)
    began = {name: earlier.input(name) for name in STATE_COLUMNS}
    used = changes_used(NO_CHANGES if before is None else before, plan, past)
    reached = state_reached(plan, began, past) | {"stock": stock_reached(plan, began, _past(earlier, period, False))}
    reached = corrected(reached, list(_news(start, earlier)))
    later = rolled(network, period, reached, used, f"{start.place.file}:{start.place.row}")
    under_way = [rule for rule in earlier.settings.constraints if rule.name.startswith(RAMP_UP)]
    under_way += ramp_ups(later, plan, period) if period in past else []
    under_way = [rule for rule in under_way if rule.where.get("period") == (period,)]
    history = history_at(period, fixed, earlier.input("periods"), network.history if history is None else history, plan)
    warnings = []
    if any(earlier.input(name)["build_time"].sum() for name in ("plants", "segments")):
        history = pl.concat([history, under_way_at(stored := earlier.network(), plan, later, fixed)])
        if delayed := delayed_in_vain(stored, replace(later, history=history)):
            message = (
                f"The plan {earlier.label} has begun to build {listed(delayed)}, so a longer build_time has no effect. "
                "To move a new plant's opening, put the period under its open_in."
            )
            warnings.append(replace(start.place, message=message, severity="warning"))
    return Later(
        replace(later, constraints=(*later.constraints, *under_way), history=history),
        used,
        result("sources", [{"table_name": "start", "file": f"{earlier.label} (run {earlier.run_id})"}]),
        warnings,
    )


def _news(start: Start, earlier: StoredRun) -> Iterator[Correction]:
    """Without those that the stored plan was made with: they describe the day on which that began."""
    files = [PurePosixPath(file).name for file in earlier["sources"].filter(table_name="scenario")["file"]]
    for each in start.corrections:
        keys, known = INPUTS[each.table].undated_keys, earlier.input(each.table)
        name = PurePosixPath(each.place.file or "").name
        if each.adds:
            known = known.filter(c("source_file").str.split("/").list.last().is_in(files))
        elif name not in files:
            known = known.clear()
        elif each.place.file not in start.inherited:  # one file, replanned from itself: the change may be new in it
            stated = known.filter(c("changed_by").str.contains(f"{name}:", literal=True)).join(each.rows, on=keys)
            known = stated.filter(c("value").eq_missing(c(each.column).cast(pl.Float64)))
        yield replace(each, rows=without(each.rows, known, keys))


def _past(earlier: StoredRun, period: str, fixed: bool) -> list[str]:
    """A fixed first period is the state reached in it; a free one may still change the state of the day before."""
    return earlier.periods[: earlier.periods.index(period) + fixed]


def _used_before(run: StoredRun) -> pl.DataFrame | None:
    """A run of the first release did not keep them, so there they are counted along its chain."""
    if not run.started_from or run.changes_used().height:
        return run.changes_used()
    earlier = stored_run(run.workspace, run.started_from)
    if earlier is None or (before := _used_before(earlier)) is None:
        return None
    past = _past(earlier, run.periods[0], run.settings.options.first_period == "fixed")
    return changes_used(before, earlier.tables(["plants", "segments"]), past)


def _history(run: StoredRun) -> pl.DataFrame | None:
    """Likewise where a run has stored no history."""
    if not run.started_from or run.history().height:
        return run.history()
    earlier = stored_run(run.workspace, run.started_from)
    if earlier is None or (before := _history(earlier)) is None:
        return None
    fixed = run.settings.options.first_period == "fixed"
    return history_at(run.periods[0], fixed, earlier.input("periods"), before, earlier.tables(PLAN_TABLES))
