"""What a solve must keep of an earlier plan, and what it may start from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from prodnet.model.formulation.build import Formulation
from prodnet.model.formulation.discounts import BREAK
from prodnet.model.formulation.program import Program
from prodnet.model.formulation.sites import SITES
from prodnet.model.formulation.sourcing import SOURCE, with_scope
from prodnet.model.frames import Tables, among, attach, conform
from prodnet.model.network.states import KINDS, STATE, as_states
from prodnet.model.search.incumbent import Aim
from prodnet.model.search.scaling import with_goal_held
from prodnet.model.search.warm_start import RootBasis, WarmStart

_DECISIONS = {
    "plant_open": ("plants", SITES["plant"], "is_open"),
    "segment_open": ("segments", SITES["segment"], "is_open"),
    "allocation_open": ("allocations", ["plant", "family"], "is_qualified"),
    "shifts": ("segments", SITES["segment"], "shifts"),
    "headcount": ("workforce", ["plant", "worker_group"], "headcount"),
}
"""For each family of whole-number variables: the result table, its keys and its column."""
DECIDED = list(dict.fromkeys(table for table, _, _ in _DECISIONS.values()))
LEVEL = ["period", "plant", "worker_group", "product"]
"""A headcount has no product, and a closing stock no worker group."""
NO_LEVELS = pl.DataFrame(schema=dict.fromkeys(LEVEL, pl.String) | {"level": pl.Float64})


@dataclass(frozen=True)
class Restriction:
    """What a solve must keep, beyond its network's rules."""

    design: Tables | None = None
    """The `plants` and `segments` of a plan. Sites and periods that it does not name stay free."""
    may_open_more: bool = False
    staffing: bool = False
    """Keep that plan's allocations, shifts and headcount too."""
    allocations: pl.DataFrame | None = None
    """Rows of a plan's table of that name, to keep."""
    states: pl.DataFrame | None = None
    """Single states to keep, as in `model.network.states`."""
    levels: pl.DataFrame | None = None
    """Headcounts and closing stock to keep."""
    ceilings: Mapping[str, float] = field(default_factory=dict)
    """On goals, each as a minimum."""
    first_optimum: float | None = None
    """The first goal's optimum without this restriction, as a minimum. Its tolerance counts from there."""
    start: Tables | None = None
    """An earlier plan to start the search from. It changes no answer."""
    basis: RootBasis | None = None
    floor: float | None = None
    """A bound on the first goal that is known already, as a minimum."""
    aim: Aim | None = None
    enough: float | None = None
    """A value of the first goal, as a minimum, that settles the question. Below it a far wider gap will do."""
    settle_plants: bool = False
    """Try to prove that no other choice of plants is better. Only for money as the one goal."""


UNRESTRICTED = Restriction()


def restricted(formulation: Formulation, restriction: Restriction) -> Program:
    program = formulation.program
    if restriction.design is not None:
        program = with_design(formulation, program, restriction.design, restriction.staffing, restriction.may_open_more)
    if restriction.allocations is not None:
        columns, values = decided(formulation, "allocation_open", {"allocations": restriction.allocations})
        program = program.within(columns, values, values)
    if restriction.states is not None:
        values = restriction.states["is_open"].cast(pl.Float64).to_numpy()
        program = program.within(state_columns(formulation, restriction.states), values, values)
    if restriction.levels is not None:
        values = restriction.levels["level"].to_numpy()
        program = program.within(level_columns(formulation, restriction.levels), values, values)
    for goal, most in restriction.ceilings.items():
        program = with_goal_held(program, formulation.goals[goal], np.zeros(program.size), most + 1e-10 * abs(most))
    return program


def with_design(
    formulation: Formulation, program: Program, design: Tables, staffing: bool = False, may_open_more: bool = False
) -> Program:
    for family in list(_DECISIONS)[: None if staffing else 2]:
        columns, values = decided(formulation, family, design)
        program = program.within(columns, values, 1 if may_open_more else values)
    return program


def state_columns(formulation: Formulation, states: pl.DataFrame) -> np.ndarray:
    """The variable of each of these states."""
    families = [formulation.variables[family] for family in KINDS.values()]
    known = pl.concat(as_states(rows).with_columns(rows["variable"]) for rows in families)
    return attach(states.select(STATE), known, STATE)["variable"].to_numpy()


def level_columns(formulation: Formulation, levels: pl.DataFrame) -> np.ndarray:
    schema = dict.fromkeys(LEVEL, pl.String()) | {"variable": pl.Int64()}
    known = pl.concat(conform(formulation.variables[family], schema) for family in ("headcount", "stock"))
    return attach(levels.select(LEVEL), known, LEVEL)["variable"].to_numpy()


def with_sources(formulation: Formulation, program: Program, deliveries: pl.DataFrame) -> Program:
    """With each single source as these deliveries have it."""
    used = among(
        formulation.variables["sources"],
        with_scope(formulation.network, deliveries.filter(pl.col("quantity") > 1e-4)),
        SOURCE,
    )
    return program.within(used["variable"].to_numpy(), 1, 1)


def with_breaks(formulation: Formulation, program: Program, discounts: pl.DataFrame) -> Program:
    """With the price breaks that a plan has reached, and no others."""
    reached = attach(formulation.variables["breaks"], discounts.select(*BREAK, reached=1.0), BREAK)["reached"]
    values = reached.fill_null(0).to_numpy()
    return program.within(formulation.columns("breaks"), values, values)


def warm_start(formulation: Formulation, restriction: Restriction) -> WarmStart:
    known = WarmStart(
        None, restriction.basis, restriction.floor, restriction.aim, restriction.enough, restriction.settle_plants
    )
    if restriction.start is None:
        return known
    guess = np.full(formulation.program.size, np.nan)
    for family in _DECISIONS:
        columns, values = decided(formulation, family, restriction.start)
        guess[columns] = values
    return replace(known, guess=guess)


def decided(formulation: Formulation, family: str, plan: Tables) -> tuple[np.ndarray, np.ndarray]:
    """The variables of a family that a plan has a value for, and those values."""
    name, keys, column = _DECISIONS[family]
    table, on = plan[name], [*keys, "period"]
    rows = attach(formulation.variables[family].select(*on, "variable"), table.select(*on, column), on).drop_nulls(
        column
    )
    return rows["variable"].to_numpy(), rows[column].cast(pl.Float64).to_numpy()
