"""Among equally cheap plans, prefer the one that changes least."""

import numpy as np
import polars as pl

from model.formulation.build import Formulation
from model.formulation.program import Program
from model.formulation.sites import SITES
from model.frames import among

_MOST_TRIES = 400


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
