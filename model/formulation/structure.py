"""The model as matrices, with what the search needs to know of its rows and variables."""

import numpy as np
import polars as pl

from prodnet.model.formulation.builder import Builder
from prodnet.model.formulation.program import Level, Program
from prodnet.model.formulation.repairs import Remedy
from prodnet.model.formulation.sites import SITES

_LEVELS = {
    "plant_open": Level.PLANT,
    "segment_open": Level.SEGMENT,
    "allocation_open": Level.ALLOCATION,
    "sources": Level.CHOICE,
    "grows": Level.CHOICE,
    "shifts": Level.SHIFTS,
    "headcount": Level.HEADCOUNT,
}
_FLOWS = (
    *("production", "earlier_steps", "external", "purchases"),
    *("transfers", "deliveries", "stock", "lost", "drawn", "stock_parts"),
)
_CHANGES = (
    *(f"{site}_{change}" for site in (*SITES, "allocation") for change in ("opening", "closing")),
    *("hires", "layoffs", "flexitime"),
)
"""The decisions that need not be whole."""


def program_of(b: Builder, most_units: float) -> Program:
    matrices = b.linopy.model.matrices
    if matrices.A is None or matrices.A.shape != (b.height, b.size):
        raise RuntimeError("linopy dropped rows or variables of the model")
    order = b.linopy.row_order
    sense, limits = matrices.sense[order], matrices.b[order]
    level = np.where(matrices.vtypes == "C", Level.CONTINUOUS, Level.UNITS).astype(np.int8)
    for family, rank in _LEVELS.items():
        level[b[family]["variable"].to_numpy()] = rank
    period = np.zeros(b.size, dtype=np.int16)
    for rows in b.variables.values():
        if rows.height:
            period[rows["variable"].to_numpy()] = rows["period"].cast(pl.Enum(b.network.periods)).to_physical()
    lazy = np.zeros(b.height, dtype=bool)
    for rule in b.rules.values():
        lazy[rule.rows["row"].to_numpy()] = rule.role in ("cut", "link")
    site, stake = np.full(b.size, -1), np.zeros(b.size)
    for name, keys in SITES.items():
        states = b[f"{name}_open"].select(
            "variable",
            site=pl.col("variable").min().over(keys),
            stake=pl.col("fixed_cost") + (pl.col("opening_cost") + pl.col("closing_cost")) / len(b.network.periods),
        )
        site[states["variable"].to_numpy()], stake[states["variable"].to_numpy()] = states["site"], states["stake"]
    # HiGHS has proved wrong optima under limits that no plan comes near.
    unlimited = (sense == "<") & (limits > max(1e12, 100 * most_units))
    for rule in b.rules.values():  # money and CO2 are not counted in units
        if rule.repair and rule.repair.remedy in (Remedy.OWN_RULES, Remedy.CO2):
            unlimited[rule.rows["row"].to_numpy()] = False
    return Program(
        matrix=matrices.A[order],
        row_lower=np.where(sense == "<", -np.inf, limits),
        row_upper=np.where((sense == ">") | unlimited, np.inf, limits),
        lower=matrices.lb,
        upper=matrices.ub,
        level=level,
        lazy=lazy,
        site=site,
        stake=stake,
        flow=_among(b, _FLOWS),
        decision=_among(b, (*_LEVELS, *_CHANGES)),
        period=period,
    )


def _among(b: Builder, families: tuple[str, ...]) -> np.ndarray:
    """Whether each variable is of one of these families."""
    marked = np.zeros(b.size, dtype=bool)
    for family in families:
        marked[b[family]["variable"].to_numpy()] = True
    return marked
