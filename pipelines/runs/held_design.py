"""A scenario's `design`: hold what a stored plan has decided."""

from dataclasses import dataclass, replace

import polars as pl

from prodnet.model.frames import result, without
from prodnet.model.network.network import Network
from prodnet.model.network.states import KINDS, STATE, completed, site_name, states_of
from prodnet.model.problems import InputError, Problem, did_you_mean, listed, quoted
from prodnet.pipelines.warehouse.stored import find_plan
from prodnet.pipelines.warehouse.workspace import Workspace


@dataclass(frozen=True)
class HeldDesign:
    plan: str
    until: str | None
    place: Problem
    """Where the scenario says so."""


def with_design(
    held: HeldDesign, network: Network, workspace: Workspace
) -> tuple[Network, pl.DataFrame, list[Problem]]:
    """The network, a row of `results.sources`, and warnings."""

    def refusal(message: str) -> InputError:
        return InputError(replace(held.place, message=message))

    try:
        stored = find_plan(workspace, held.plan)
    except InputError as error:
        raise refusal(f"`design` needs a stored plan. {error}") from None
    if held.until and held.until not in network.periods:
        raise refusal(
            f"`until` is {quoted(held.until)}, which is not in periods.{did_you_mean(held.until, network.periods)}"
        )
    asked = network.periods[: network.position[held.until] + 1] if held.until else network.periods
    periods = [period for period in asked if period in stored.periods]
    if not periods or (held.until and held.until not in periods):
        raise refusal(
            f"The plan {stored.label} has no period {quoted(held.until or asked[0])}: it runs from "
            f"{stored.periods[0]} to {stored.periods[-1]}. Name another plan, or another `until`."
        )
    plan = stored.tables(list(KINDS))
    decided, possible = states_of(plan, periods), states_of(network.tables, periods)
    doubts = []
    if unknown := [period for period in asked if period not in periods]:
        doubts.append(f"The plan {stored.label} says nothing of {listed(unknown)}, so there the design is free.")
    if new := _names(without(possible, decided, STATE)):
        doubts.append(f"The plan {stored.label} does not know {new}. These keep their initial state.")
    if gone := _names(without(decided.filter("is_open"), possible, STATE)):
        doubts.append(f"The plan {stored.label} uses {gone}, which this scenario lacks. The rest is held.")
    return (
        replace(network, design=completed(plan, network.tables, periods)),
        result("sources", [{"table_name": "design", "file": f"{stored.label} (run {stored.run_id})"}]),
        [replace(held.place, message=doubt, severity="warning") for doubt in doubts],
    )


def _names(states: pl.DataFrame) -> str:
    return listed(site_name(*site) for site in states.select(STATE[1:]).unique(maintain_order=True).iter_rows())
