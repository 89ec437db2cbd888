"""Put the families of rules together, and hand the model over as matrices."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from model.formulation.allocations import add_allocations
from model.formulation.builder import Builder, Rule
from model.formulation.capacity import add_capacity
from model.formulation.closed import add_closed_sites
from model.formulation.costs import add_costs, proximity_scores
from model.formulation.emissions import add_emissions
from model.formulation.flows import add_flows
from model.formulation.held_design import add_held_design
from model.formulation.materials import add_materials
from model.formulation.needs import needs
from model.formulation.operations import add_operations
from model.formulation.own_rules import add_own_rules, force_own_minimums
from model.formulation.program import Level, Program
from model.formulation.repairs import Remedy
from model.formulation.sites import SITES, add_sites
from model.formulation.sourcing import add_single_sourcing
from model.formulation.staff_tightening import add_staff_tightening
from model.formulation.stock import add_stock
from model.formulation.stock_tightening import add_stock_tightening
from model.formulation.tightening import add_tightening
from model.formulation.workforce import add_workforce
from model.frames import Tables
from model.network.network import Network
from model.network.origins import Origins

if TYPE_CHECKING:
    from model.formulation.sparse_model import SparseModel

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


@dataclass(frozen=True)
class Formulation:
    network: Network
    linopy: "SparseModel"
    program: Program
    variables: Tables
    rules: dict[str, Rule]
    charges: pl.DataFrame
    """variable, period, plant, category, rate"""
    emissions: pl.DataFrame
    """variable, period, plant, source, rate"""
    goals: dict[str, np.ndarray]
    """Each as a minimum."""
    origins: Origins

    @property
    def cost(self) -> np.ndarray:
        return self.goals["cost"]

    def columns(self, family: str) -> np.ndarray:
        return self.variables[family]["variable"].to_numpy()

    def rows(self, rule: str) -> np.ndarray:
        return self.rules[rule].rows["row"].to_numpy()

    def rules_of(self, *remedies: Remedy) -> list[str]:
        return [name for name, rule in self.rules.items() if rule.repair and rule.repair.remedy in remedies]


def build(network: Network, tight: bool = True, elastic: bool = False, named: bool = False) -> Formulation:
    """`tight` is of no use where plants and segments are given. `elastic` prepares for rules to be relaxed.

    `named` is for a file that people will read.
    """
    b, tight = Builder(network, named), tight and not elastic
    add_sites(b)
    add_operations(b)
    add_stock(b)
    add_flows(b)
    add_materials(b)
    force_own_minimums(b)
    bounds = needs(b)
    add_capacity(b, bounds)
    add_workforce(b, bounds)
    add_closed_sites(b, bounds, elastic)
    add_allocations(b, bounds, tight)
    add_held_design(b)
    add_single_sourcing(b, tight)
    if tight:
        add_tightening(b, bounds)
        add_staff_tightening(b)
        add_stock_tightening(b, bounds)
    add_costs(b)
    add_emissions(b)
    add_own_rules(b, bounds)

    def per_variable(rows: pl.DataFrame, value: pl.Expr) -> np.ndarray:
        return np.bincount(rows["variable"].to_numpy(), rows.select(value).to_series().to_numpy(), b.size).astype(float)

    charges, emissions = pl.concat(b.charges), pl.concat(b.emissions)
    cost = per_variable(charges, pl.col("rate") * network.discount)
    goals = {
        "cost": cost,
        "profit": cost - per_variable(b["deliveries"], pl.col("price") * network.discount),
        "proximity": -per_variable(proximity_scores(b), pl.col("score")),
        "co2": per_variable(emissions, pl.col("rate")),
    }
    b.linopy.minimise(cost)
    most_units = (bounds["need"] + bounds["extra"]).to_numpy().max(initial=0)
    program = _program(b, most_units)
    return Formulation(network, b.linopy, program, b.variables, b.rules, charges, emissions, goals, b.origins)


def _program(b: Builder, most_units: float) -> Program:
    matrices = b.linopy.model.matrices
    if matrices.A is None or matrices.A.shape != (b.height, b.size):
        raise RuntimeError("linopy dropped rows or variables of the model")
    order = b.linopy.row_order
    sense, limits = matrices.sense[order], matrices.b[order]
    level = np.where(matrices.vtypes == "C", Level.CONTINUOUS, Level.UNITS).astype(np.int8)
    for family, rank in _LEVELS.items():
        level[b[family]["variable"].to_numpy()] = rank
    flow = np.zeros(b.size, dtype=bool)
    for family in _FLOWS:
        flow[b[family]["variable"].to_numpy()] = True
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
        flow=flow,
        period=period,
    )
