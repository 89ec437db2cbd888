"""Put the families of rules together, and hand the model over as matrices."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from prodnet.model.formulation.allocations import add_allocations
from prodnet.model.formulation.builder import Builder, Rule
from prodnet.model.formulation.building import add_building
from prodnet.model.formulation.capacity import add_capacity
from prodnet.model.formulation.closed import add_closed_sites
from prodnet.model.formulation.costs import add_money, proximity_scores
from prodnet.model.formulation.discounts import add_discounts
from prodnet.model.formulation.emissions import add_emissions
from prodnet.model.formulation.flows import add_flows
from prodnet.model.formulation.held_design import add_held_design
from prodnet.model.formulation.ledger import Ledger
from prodnet.model.formulation.materials import add_materials
from prodnet.model.formulation.needs import needs
from prodnet.model.formulation.operations import add_operations
from prodnet.model.formulation.own_rules import add_own_rules, force_own_minimums
from prodnet.model.formulation.program import Program
from prodnet.model.formulation.repairs import Remedy
from prodnet.model.formulation.sites import add_sites
from prodnet.model.formulation.sourcing import add_single_sourcing
from prodnet.model.formulation.staff_tightening import add_staff_tightening
from prodnet.model.formulation.stock import add_stock
from prodnet.model.formulation.stock_tightening import add_stock_tightening
from prodnet.model.formulation.structure import program_of
from prodnet.model.formulation.tax import add_tax
from prodnet.model.formulation.tightening import add_tightening
from prodnet.model.formulation.workforce import add_workforce
from prodnet.model.frames import Tables
from prodnet.model.network.network import Network
from prodnet.model.network.origins import Origins
from prodnet.model.schema.money import MONEY_GOALS

if TYPE_CHECKING:
    from prodnet.model.formulation.sparse_model import SparseModel


@dataclass(frozen=True)
class Formulation:
    network: Network
    linopy: "SparseModel"
    program: Program
    variables: Tables
    rules: dict[str, Rule]
    ledger: Ledger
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
    add_building(b)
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
    add_money(b)
    add_discounts(b, bounds, tight)
    add_emissions(b)
    add_tax(b)
    add_own_rules(b, bounds)

    def per_variable(rows: pl.DataFrame, value: pl.Expr) -> np.ndarray:
        return np.bincount(rows["variable"].to_numpy(), rows.select(value).to_series().to_numpy(), b.size).astype(float)

    emissions = pl.concat(b.emissions)
    goals = {
        **{goal: b.ledger.objective(goal, b.size) for goal in MONEY_GOALS},
        "proximity": -per_variable(proximity_scores(b), pl.col("score")),
        "co2": per_variable(emissions, pl.col("rate") * b.calendar.count),
    }
    b.linopy.minimise(goals["cost"])
    most_units = (bounds["need"] + bounds["extra"]).to_numpy().max(initial=0)
    program = program_of(b, most_units)
    return Formulation(network, b.linopy, program, b.variables, b.rules, b.ledger, emissions, goals, b.origins)
