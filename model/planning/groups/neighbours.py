"""Check a design against its neighbours, on the real products.

Groups blur what differs between their members, so the plants and segments that suit them may not suit the products.
A relaxation with the sites given screens each neighbour, and only the promising ones are solved.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import polars as pl

from prodnet.model.formulation.build import build
from prodnet.model.frames import Tables
from prodnet.model.network.network import Network
from prodnet.model.planning.goals import passes
from prodnet.model.planning.plan import Plan, best_of
from prodnet.model.planning.restriction import Restriction, restricted, with_design
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.simplex import Relaxation
from prodnet.model.search.scaling import normalised, unit_of, with_goal_held
from prodnet.model.settings import Settings

Site = tuple[str, str | None]
"""A plant, and a segment or None."""
States = tuple[bool, ...]
Design = dict[Site, States]
"""A site that it leaves out is free."""

_TINY_VARIABLES = 3000
"""Below this, whole shifts and people weigh too much to compare relaxations, and a solve costs next to nothing."""
_SOLVES_PER_ROUND, _SOLVES_IF_TINY = 3, 12


def better_neighbours(
    network: Network,
    settings: Settings,
    deadline: Deadline,
    restriction: Restriction,
    plan: Plan,
    solve: Callable[[Restriction], Plan],
    other: Plan | None,
) -> Iterator[Plan]:
    """Each plan that beats the one before, until no neighbour does.

    `solve` plans the real products, and the sites of the `other` plan count as a neighbour.
    """
    first, *later = passes(settings.objectives)
    formulation = build(network, tight=False)
    goals = formulation.goals
    program, goal = restricted(formulation, restriction).with_singletons_as_bounds(), first.name
    if later and first.tolerance and plan.first_optimum is not None:
        limit = plan.first_optimum + first.allowance(plan.first_optimum)
        ceiling = limit + 1e-7 * abs(limit)
        program, goal = with_goal_held(program, goals[goal], np.zeros(program.size), ceiling), later[0].name
    unit, tiny = unit_of(goals[goal]), program.size < _TINY_VARIABLES
    lp, today = Relaxation(program, normalised(goals[goal], unit)), _as_today(network)
    tried: list[Design] = []

    def improved() -> Plan | None:
        design = _design_of(plan.tables)
        tried.append(design)
        own = with_design(formulation, program, plan.tables)
        root = deadline.run(partial(lp.solve, own.lower, own.upper, deadline))
        reached = plan.value(goal) / unit
        worth_it = (reached if tiny else min(root.value, reached)) - max(settings.solver.gap, 1e-7) * abs(reached)
        promising: list[tuple[float, Design]] = []
        # Under a ceiling on the first goal a relaxation takes ten times as long, so then only plants are moved.
        near = _neighbours(design, today, network.options.first_period == "fixed", tiny or goal == first.name)
        for neighbour in [*near, *([_design_of(other.tables)] if other else [])]:
            if neighbour not in tried and neighbour not in (known for _, known in promising):
                cutoff = reached if neighbour == today else worth_it
                bounded = with_design(formulation, program, _tables(neighbour, network))
                lp.resume(root)
                node = deadline.run(partial(lp.solve, bounded.lower, bounded.upper, deadline, cutoff))
                promising += [(node.value, neighbour)] * (node.value < cutoff)
        promising.sort(key=lambda pair: pair[0])
        for rank, (_, neighbour) in enumerate(promising):
            if rank < (_SOLVES_IF_TINY if tiny else _SOLVES_PER_ROUND) or neighbour == today:
                tried.append(neighbour)
                sites = _tables(neighbour, network)
                found = solve(replace(restriction, design=sites, start=plan.tables, first_optimum=plan.first_optimum))
                if found.exists and best_of([plan, found], settings) is found:
                    return found
                deadline.check()
        return None

    while better := improved():
        yield (plan := better)


def _neighbours(design: Design, today: Design, fixed_start: bool, segments: bool) -> Iterator[Design]:
    """Today's sites; one site with another date, or none; and one plant in place of another."""
    yield today
    length = len(next(iter(today.values())))

    def changing(site: Site, at: int) -> States:
        return tuple(today[site][0] != (period >= at) for period in range(length))

    soonest = int(fixed_start)
    for site, states in design.items():
        now = next((period for period in range(length) if states[period] != today[site][0]), length)
        dates = range(soonest, length + 1) if site[1] is None else (length, soonest, now - 1, now + 1) * segments
        for other in (changing(site, at) for at in dates if soonest <= at <= length):
            if other != states:
                yield _with_plant(design, site[0], other) if site[1] is None else design | {site: other}
    plants = [site for site in design if site[1] is None]
    for closing, opening in product(plants, plants):
        if design[closing][-1] and not design[opening][-1]:
            closed = changing(closing, soonest if today[closing][0] else length)
            opened = changing(opening, length if today[opening][0] else soonest)
            yield _with_plant(_with_plant(design, closing[0], closed), opening[0], opened)


def _with_plant(design: Design, plant: str, states: States) -> Design:
    """The plant's segments become free. If it closes, so do other plants' segments that are not always open."""
    closes = any(was and not now for was, now in zip(design[plant, None], states, strict=True))
    kept = {
        site: own for site, own in design.items() if site[1] is None or (site[0] != plant and (all(own) or not closes))
    }
    return kept | {(plant, None): states}


def _design_of(tables: Tables, column: str = "is_open") -> Design:
    design: Design = {}
    for name in ("plants", "segments"):
        for row in tables[name].iter_rows(named=True):
            site = (row["plant"], row.get("segment"))
            design[site] = (*design.get(site, ()), row[column])
    return design


def _as_today(network: Network) -> Design:
    return _design_of(network.tables, "initially_open")


def _tables(design: Design, network: Network) -> Tables:
    rows = [(*site, *pair) for site, states in design.items() for pair in zip(network.periods, states, strict=True)]
    schema = {"plant": pl.String, "segment": pl.String, "period": pl.String, "is_open": pl.Boolean}
    frame = pl.DataFrame(rows, schema, orient="row")
    return {"plants": frame.filter(pl.col("segment").is_null()), "segments": frame.drop_nulls("segment")}
