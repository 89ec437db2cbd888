"""Declare to the search what the rows and variables of the model stand for: sites, capacities and periods."""

import numpy as np
import polars as pl

from prodnet.model.formulation.builder import Builder
from prodnet.model.formulation.capacity import SEGMENT
from prodnet.model.formulation.program import Form, Level, Program
from prodnet.model.formulation.repairs import Remedy
from prodnet.model.formulation.sites import SITES
from prodnet.model.formulation.workforce import CYCLE

_LEVELS = {
    "plant_open": Level.PLANT,
    "segment_open": Level.SEGMENT,
    "allocation_open": Level.ALLOCATION,
    "sources": Level.CHOICE,
    "grows": Level.CHOICE,
    "breaks": Level.CHOICE,
    "shifts": Level.SHIFTS,
    "headcount": Level.HEADCOUNT,
}
_FLOWS = (
    *("production", "earlier_steps", "external", "purchases"),
    *("transfers", "deliveries", "stock", "lost", "drawn", "stock_parts", "discounted"),
)
_CHANGES = (
    *(f"{site}_{change}" for site in (*SITES, "allocation") for change in ("opening", "closing")),
    *("hires", "layoffs", "flexitime"),
)
"""The decisions that need not be whole."""
_FORMS = {
    Form.CAPACITY: (
        *("segment_hours", "made_while_qualified", "ramp_up"),
        *("closed_plant_stock", "closed_plant_shipments", "from_the_source"),
    ),
    Form.LINK: (
        *("closed_plant_receipts", "closed_plant_purchases", "closed_segment_production", "delivery_within_demand"),
        *("production_within_need", "qualified_within_need", "throughput_within_need", "production_within_later_need"),
    ),
    Form.BALANCE: (
        *("product_balance", "material_balance", "origin_balance"),
        *("every_step", "zone_by_origin", "stock_by_origin"),
    ),
}
"""A rule that is not listed only gives no cuts. One that is listed wrongly can give cuts that are false."""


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
            stake=pl.col("fixed_cost") * b.calendar.count
            + (pl.col("opening_cost") + pl.col("closing_cost")) / len(b.network.periods),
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
        form=_forms(b),
        site=site,
        stake=stake,
        segment=_segments(b),
        flow=_among(b, _FLOWS),
        decision=_among(b, (*_LEVELS, *_CHANGES)),
        period=period,
        cycle_starts=_cycle_starts(b),
    )


def _among(b: Builder, families: tuple[str, ...]) -> np.ndarray:
    """Whether each variable is of one of these families."""
    marked = np.zeros(b.size, dtype=bool)
    for family in families:
        marked[b[family]["variable"].to_numpy()] = True
    return marked


def _forms(b: Builder) -> np.ndarray:
    forms = np.zeros(b.height, dtype=np.int8)
    for form, names in _FORMS.items():
        for name in b.rules.keys() & names:
            forms[b.rules[name].rows["row"].to_numpy()] = form
    return forms


def _segments(b: Builder) -> np.ndarray:
    states = b["segment_open"].select(*SEGMENT, state="variable")
    shifts, segment = b["shifts"].select(*SEGMENT, "variable").join(states, on=SEGMENT), np.full(b.size, -1)
    segment[shifts["variable"].to_numpy()] = shifts["state"]
    return segment


def _cycle_starts(b: Builder) -> tuple[int, ...]:
    cycles = b["flexitime"].group_by(CYCLE).agg(pl.col("t").min(), periods=pl.len())
    return tuple(sorted(set(cycles.filter(pl.col("periods") > 1)["t"])))
