"""Among equally cheap plans, prefer the one that makes, moves and changes least."""

import numpy as np
import polars as pl

from model.formulation.build import Formulation
from model.formulation.program import Level, Program
from model.formulation.sites import SITES
from model.frames import among
from model.search.deadline import Deadline
from model.search.minimise import minimise

_MOST_TRIES = 400


def without_free_flows(formulation: Formulation, program: Program, x: np.ndarray, deadline: Deadline) -> np.ndarray:
    """Where a flow costs nothing, the solver may fill a segment with goods that nobody needs.

    No flow may rise here and deliveries stay, so neither cost nor proximity can get worse.
    """
    flows = np.setdiff1d(np.flatnonzero(program.flow), formulation.columns("deliveries"))
    if not ((formulation.cost[flows] == 0) & (x[flows] > 0)).any():
        return x
    decisions = np.flatnonzero((program.level > Level.CONTINUOUS) & (program.level < Level.UNITS))
    kept = np.concatenate([decisions, formulation.columns("deliveries")])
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
            within = (program.lower <= trial + 1e-9).all() and (trial - 1e-9 <= program.upper).all()
            if within and formulation.cost @ trial <= formulation.cost @ x and program.violation(trial).max() <= 5e-7:
                x = trial
    return x
