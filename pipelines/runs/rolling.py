"""A scenario's `start`: take over what an earlier plan has reached."""

from dataclasses import dataclass, replace

import polars as pl

from model.frames import result
from model.network.network import Network
from model.network.rolling import (
    BEGAN,
    NO_CHANGES,
    RAMP_UP,
    changes_used,
    ramp_ups,
    rolled,
    state_reached,
    stock_reached,
)
from model.problems import InputError, Problem, did_you_mean, quoted
from model.schema.results import PLAN_TABLES
from pipelines.ingest.periods import match_periods
from pipelines.warehouse.stored import StoredRun, find_plan, stored_run
from pipelines.warehouse.workspace import Workspace


@dataclass(frozen=True)
class Start:
    period: str
    plan: str
    place: Problem
    """Where the scenario says so."""


@dataclass(frozen=True)
class Later:
    network: Network
    changes_used: pl.DataFrame
    source: pl.DataFrame
    """A row of `results.sources`."""
    warnings: list[Problem]


def from_start(start: Start, network: Network, workspace: Workspace) -> Later:
    place = start.place
    period = match_periods([start.period], network.periods).get(start.period, start.period)
    if period not in network.position:
        raise InputError(
            replace(place, message=f"{quoted(period)} is not in periods.{did_you_mean(period, network.periods)}")
        )
    try:
        earlier = find_plan(workspace, start.plan)
    except InputError as error:
        raise InputError(replace(place, message=f"`start` needs an earlier plan. {error}")) from None
    if period not in earlier.periods:
        raise InputError(
            replace(
                place, message=f"The plan {earlier.label} has no period {quoted(period)}. Start at one of its periods."
            )
        )
    past, cycles, doubts = _past(earlier, period, network.options.first_period), network["periods"]["cycle"], []
    if (at := network.position[period]) and cycles[at] == cycles[at - 1]:
        doubts.append(
            f"{period} lies within the cycle {quoted(cycles[at])}. Flexitime from before it is not carried over."
        )
    if (before := _used_before(earlier)) is None:
        doubts.append(
            f"The plan that {earlier.label} started from has been pruned, so its openings and closings no longer count "
            "against max_changes."
        )
    plan, began = earlier.tables(PLAN_TABLES), {name: earlier.input(name) for name in BEGAN}
    used = changes_used(NO_CHANGES if before is None else before, plan, past)
    reached = state_reached(plan, began, past) | {"stock": stock_reached(plan, began, _past(earlier, period, "free"))}
    later = rolled(network, period, reached, used, f"{place.file}:{place.row}")
    under_way = [rule for rule in earlier.settings.constraints if rule.name.startswith(RAMP_UP)]
    under_way += ramp_ups(later, plan, period) if period in past else []
    under_way = [rule for rule in under_way if rule.where.get("period") == (period,)]
    for rule in network.constraints:
        named = set(rule.where.get("period", network.periods))
        if "period" not in rule.per and named & set(later.periods) and named - set(later.periods):
            doubts.append(
                f"The rule {quoted(rule.name)} now sums from {period} on. Take what came before off its limit."
            )
    return Later(
        replace(later, constraints=(*later.constraints, *under_way)),
        used,
        result("sources", [{"table_name": "start", "file": f"{earlier.label} (run {earlier.run_id})"}]),
        [replace(place, message=doubt, severity="warning") for doubt in doubts],
    )


def _past(earlier: StoredRun, period: str, first_period: str) -> list[str]:
    """A fixed first period is the state reached in it; a free one may still change the state of the day before."""
    return earlier.periods[: earlier.periods.index(period) + (first_period == "fixed")]


def _used_before(run: StoredRun) -> pl.DataFrame | None:
    """A run of the first release did not keep them, so there they are counted along its chain."""
    if not run.started_from or run.changes_used().height:
        return run.changes_used()
    earlier = stored_run(run.workspace, run.started_from)
    if earlier is None or (before := _used_before(earlier)) is None:
        return None
    past = _past(earlier, run.periods[0], run.settings.options.first_period)
    return changes_used(before, earlier.tables(["plants", "segments"]), past)
