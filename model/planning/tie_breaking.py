"""Among equally cheap plans, prefer the one that makes, moves and changes least."""

import numpy as np
import polars as pl

from prodnet.model.formulation.build import Formulation
from prodnet.model.formulation.program import Level, Program
from prodnet.model.formulation.sites import SITES
from prodnet.model.frames import among, attach
from prodnet.model.planning.readback import VALUE, valued
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.minimise import minimise

_MOST_TRIES = 400


def without_free_flows(formulation: Formulation, program: Program, x: np.ndarray, deadline: Deadline) -> np.ndarray:
    """Where a flow costs nothing, the solver may fill a segment with goods that nobody needs.

    No flow may rise here, and deliveries and flows that earn money stay, so no goal can get worse.
    """
    flows = np.setdiff1d(np.flatnonzero(program.flow), formulation.columns("deliveries"))
    if not ((formulation.cost[flows] == 0) & (x[flows] > 0)).any():
        return x
    decisions = np.flatnonzero((program.level > Level.CONTINUOUS) & (program.level < Level.UNITS))
    kept = np.concatenate([decisions, formulation.columns("deliveries"), flows[formulation.cost[flows] < 0]])
    volume = np.zeros(program.size)
    volume[flows] = 1
    least = minimise(program.within(kept, x[kept], x[kept]).within(flows, 0, x[flows]), volume, 0, deadline, x)
    return x if least.x is None else least.x


def without_free_changes(formulation: Formulation, program: Program, x: np.ndarray) -> np.ndarray:
    """Where a site costs nothing, the solver opens and closes it at random. Leave it as it was if the rules allow."""
    x = x.copy()
    for site, initially_open in (("plant", True), ("segment", True), ("segment", False), ("plant", False)):
        keys, variables = SITES[site], formulation.variables
        states = variables[f"{site}_open"].with_columns(value=pl.Series(x[formulation.columns(f"{site}_open")]))
        costless = (pl.col("fixed_cost") == 0).all().over(keys) | pl.lit(not initially_open)
        moved = ((pl.col("value") > 0.5) != initially_open).any().over(keys)
        free = pl.col("fixed_cost") + pl.col("opening_cost" if not initially_open else "closing_cost") == 0
        candidates = states.filter(pl.col("initially_open") == initially_open, costless, moved, free.any().over(keys))
        for own in candidates.partition_by(keys)[:_MOST_TRIES]:
            trial = x.copy()
            trial[own["variable"].to_numpy()] = initially_open
            cleared = [f"{site}_opening", f"{site}_closing", *["shifts"] * (site == "segment" and not initially_open)]
            for family in cleared:
                trial[among(variables[family], own, keys)["variable"].to_numpy()] = 0
            x = trial if _is_as_good(formulation, program, trial, x) else x
    return x


def without_free_qualifications(formulation: Formulation, program: Program, x: np.ndarray) -> np.ndarray:
    """Likewise where staying qualified is free: keep the initial state, or qualify when first needed and stay so."""
    keys, variables = ["plant", "family"], formulation.variables
    states = variables["allocation_open"].filter((pl.col("fixed_cost") == 0).any().over(keys))
    if not states.height:
        return x
    made = attach(valued(formulation, "production", x).filter(VALUE > 1e-9), formulation.network.family, ["product"])
    states = attach(states, made.select(*keys, "period", used=True).unique(), [*keys, "period"])
    states = attach(
        states, valued(formulation, "plant_open", x).select("plant", "period", "value"), ["plant", "period"]
    )
    for own in states.partition_by(keys)[:_MOST_TRIES]:
        used, was, is_open = own["used"].fill_null(False).to_numpy(), own["initially_open"][0], own["value"].to_numpy()
        since = np.maximum.accumulate(used) | was
        for state in (since * is_open.round(), since * np.maximum.accumulate(used[::-1])[::-1]):
            trial, change = x.copy(), np.diff(state.astype(float), prepend=float(was))
            trial[own["variable"].to_numpy()] = state
            for family, sign in (("allocation_opening", 1), ("allocation_closing", -1)):
                events = among(variables[family], own, keys)
                trial[events["variable"].to_numpy()] = sign * change[events["t"].to_numpy()] > 0
            if _is_as_good(formulation, program, trial, x):
                x = trial
                break
    return x


def _is_as_good(formulation: Formulation, program: Program, trial: np.ndarray, x: np.ndarray) -> bool:
    within = (program.lower <= trial + 1e-9).all() and (trial - 1e-9 <= program.upper).all()
    no_worse = all(formulation.goals[goal] @ trial <= formulation.goals[goal] @ x for goal in ("cost", "co2"))
    return bool(within and no_worse and program.violation(trial).max() <= 5e-7)
