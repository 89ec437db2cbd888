"""The five paths of the search, and every size at which a path or one of its steps is chosen.

A path is a list of steps, and ends as soon as the gap is proven. The choice rests on the presolved program alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.bounds.root import add_lazy_rows, solve_root, solve_root_by_pdhg, start_pdhg
from prodnet.model.search.heuristics.diving import dive_side_by_side, with_whole_sites_held
from prodnet.model.search.heuristics.first_plan import plan_beside_root, plan_by_repair
from prodnet.model.search.heuristics.local_search import staff_by_periods
from prodnet.model.search.heuristics.mip_start import follow_guess, with_guess_held
from prodnet.model.search.heuristics.neighbourhood_search import search_neighbourhoods
from prodnet.model.search.heuristics.pdhg_diving import Finish, dive_by_pdhg, dive_from_pdhg_root
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.lp.simplex import Node
from prodnet.model.search.step import Path, Search, Step
from prodnet.model.search.trees.branch_and_cut import branch_and_cut
from prodnet.model.search.trees.periods import branch_by_periods
from prodnet.model.search.trees.rivals import settle_plants
from prodnet.model.search.trees.sites import Effort, Fork, SiteTree

MANY_PLANTS = 20
"""With more to decide, the tree over sites is slower than HiGHS's own."""
TINY_VARIABLES = 2000
"""Up to here, HiGHS soon closes whatever gap the tree over sites leaves."""
SLOW_VARIABLES, SLOW_WITH_ALLOCATIONS = 15_000, 5000
"""Above these, a node takes the simplex method seconds."""
LARGE_VARIABLES = 45_000
"""Above this, the root can take it minutes."""
FINISH = Finish(repair_from=10_000, exact_below=35_000)
"""With fewer variables, the simplex method ends a dive by PDHG in under a second. With more, it takes minutes."""
PERIOD_VARIABLES = 2500
"""A period with more is too slow to solve for a tree of its own."""

_PERIODS_REACH = 0.003
"""The share by which the periods' trees can be expected to lift a bound."""
_AGREED = 0.3
"""One dive from a node keeps the best plan's sites wherever the node is this near to them."""
_POOR_GUESS = 0.03
"""With a guessed plan nearer to the bound than this, the tree need not head for a first design."""


def path_for(search: Search) -> Path:
    program = search.incumbent.program
    if _undecided_plants(program) > MANY_PLANTS:
        return LARGE_WITH_MANY_PLANTS if program.size > LARGE_VARIABLES else SMALL_WITH_MANY_PLANTS
    slow = SLOW_WITH_ALLOCATIONS if (program.level == Level.ALLOCATION).any() else SLOW_VARIABLES
    if program.size > LARGE_VARIABLES or (program.size > slow and _has_plants_to_choose(search)):
        return LARGE
    return SMALL if program.size > TINY_VARIABLES else TINY


def follow(path: Path, search: Search) -> Iterator[Search]:
    """The search after each step, until its gap is proven."""
    for step in path:
        if not search.incumbent.proven:
            yield (search := step(search))


def can_settle_plants(program: Program) -> bool:
    """Whether some plants may end either way, and so few that a tree can try each."""
    return 0 < len(program.undecided_last_states) <= MANY_PLANTS


def _only_if(condition: Callable[[Search], bool], *steps: Step) -> Step:
    return lambda search: [search, *follow(steps, search)][-1] if condition(search) else search


def _undecided_plants(program: Program) -> int:
    return len(np.unique(program.site[program.undecided_plant_states]))


def _sites_cost(search: Search) -> bool:
    """Where sites cost nothing in the objective, branching on them moves no bound."""
    return bool(search.incumbent.objective[search.incumbent.program.site >= 0].any())


def _has_plants_to_choose(search: Search) -> bool:
    return _undecided_plants(search.incumbent.program) > 0 and _sites_cost(search)


def _has_small_periods(p: Program) -> bool:
    undecided = np.unique(p.period[p.whole_decision & (p.lower < p.upper)])
    return len(undecided) > 1 and p.size > TINY_VARIABLES and np.bincount(p.period).max() < PERIOD_VARIABLES


def _suits_periods(search: Search) -> bool:
    planned = search.tree is not None and search.incumbent.x is not None
    return planned and _sites_cost(search) and _has_small_periods(search.incumbent.program)


def _pdhg_failed(search: Search) -> bool:
    """With no plan from its dives there may be none, and only an exact solve can prove that."""
    return search.pdhg_root is None or search.incumbent.x is None


def _starts_by_repair(search: Search) -> bool:
    """Where a dive's plan is only a second away, a rough one is not worth its time."""
    return search.guess is not None or search.incumbent.program.size >= FINISH.repair_from


def _worth_a_dive(search: Search) -> bool:
    """Where there may be no plan at all, only if the exact solve that shows it would take minutes."""
    lp, incumbent = search.pdhg, search.incumbent
    return incumbent.x is not None or incumbent.program.size > LARGE_VARIABLES or not (lp and lp.is_short(lp.point))


def _dive_by_pdhg(search: Search) -> Search:
    return dive_from_pdhg_root(search, FINISH)


def _branch_by_simplex(search: Search) -> Search:
    lp, incumbent, deadline = search.lp, search.incumbent, search.deadline
    if search.root is None or search.root.x is None:
        return search

    def dives(node: Node) -> None:
        dive_side_by_side(with_whole_sites_held(lp.program, node), incumbent, deadline)

    plunge = not search.guess_worked or incumbent.gap > _POOR_GUESS
    effort = Effort(plunge, first_dive=2, most_in_vain=6, reach=_reach(incumbent))
    return replace(search, tree=SiteTree(lp, Fork(search.root), incumbent, deadline, dives, effort).search())


def _branch_by_pdhg(search: Search) -> Search:
    """A leaf lies too deep to head for."""
    lp, root, incumbent, deadline = search.pdhg, search.pdhg_root, search.incumbent, search.deadline
    if lp is None or root is None or incumbent.x is None or not _sites_cost(search):
        return search

    def dives(node: Node) -> None:
        assert incumbent.x is not None and node.x is not None
        agreed = np.where(np.abs(incumbent.x - node.x) < _AGREED, incumbent.x, np.nan)
        guided = with_guess_held(lp.program, node, agreed, Level.SEGMENT)
        dive_by_pdhg(lp.program, [guided, node], incumbent, deadline, FINISH)

    effort = Effort(plunge=False, first_dive=6, most_in_vain=np.inf, reach=_reach(incumbent))
    tree = SiteTree(lp, Fork(root, dived=True, tight=True), incumbent, deadline, dives, effort)
    return replace(search, tree=tree.search())


def _reach(incumbent: Incumbent) -> float:
    """The part of the gap that the tree over sites leaves to the periods' trees, which are the quicker way there."""
    return _PERIODS_REACH if _has_small_periods(incumbent.program) and not incumbent.has_aim else 0


def _give_up_aim(search: Search) -> Search:
    """What follows takes ten times as long, which is not spent on an aim alone."""
    search.incumbent.settle_for_the_gap()
    return search


_SIMPLEX_ROOT: Path = (solve_root, add_lazy_rows, follow_guess)

TINY: Path = (*_SIMPLEX_ROOT, _branch_by_simplex, settle_plants, _give_up_aim, branch_and_cut)
SMALL: Path = (
    _only_if(_has_plants_to_choose, plan_beside_root),
    *_SIMPLEX_ROOT,
    settle_plants,
    _branch_by_simplex,
    settle_plants,
    _give_up_aim,
    _only_if(_suits_periods, staff_by_periods, branch_by_periods),
    branch_and_cut,
)
LARGE: Path = (
    start_pdhg,
    _only_if(_starts_by_repair, plan_by_repair),
    solve_root_by_pdhg,
    _only_if(_worth_a_dive, _dive_by_pdhg),
    settle_plants,
    _branch_by_pdhg,
    _only_if(_pdhg_failed, *_SIMPLEX_ROOT, _branch_by_simplex),
    settle_plants,
    _give_up_aim,
    _only_if(_suits_periods, staff_by_periods, branch_by_periods),
    branch_and_cut,
)
SMALL_WITH_MANY_PLANTS: Path = (
    *_SIMPLEX_ROOT,
    partial(search_neighbourhoods, most_in_vain=1),
    _give_up_aim,
    branch_and_cut,
)
LARGE_WITH_MANY_PLANTS: Path = (
    start_pdhg,
    plan_by_repair,
    partial(solve_root_by_pdhg, more_steps=2000),  # PDHG is slow to tell apart many plants that are much alike
    partial(search_neighbourhoods, most_in_vain=20),
    _only_if(_pdhg_failed, *_SIMPLEX_ROOT),
    _give_up_aim,
    branch_and_cut,
)
