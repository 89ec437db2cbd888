"""Which techniques a search uses, and in what order. The choice rests on the program's size and shape alone."""

from collections.abc import Callable, Iterator

from prodnet.model.formulation.program import Level
from prodnet.model.search.best_sites import dive_on_best_sites, staff_by_periods
from prodnet.model.search.branch_and_bound import branch_and_bound
from prodnet.model.search.branch_and_cut import branch_and_cut
from prodnet.model.search.exact_finish import is_finished_exactly
from prodnet.model.search.first_plan import plan_beside_root
from prodnet.model.search.master_search import search_master
from prodnet.model.search.neighbourhoods import search_neighbourhoods
from prodnet.model.search.period_bound import has_quick_periods, is_tiny
from prodnet.model.search.period_search import branch_by_periods
from prodnet.model.search.plant_master import falls_apart
from prodnet.model.search.rens import rens
from prodnet.model.search.root import cut_root, solve_root
from prodnet.model.search.rough_search import rough_dives, rough_root, rough_tree
from prodnet.model.search.technique import Search, Technique
from prodnet.model.search.thinning import sharpen_root
from prodnet.model.search.warm_start import follow_guess

MANY_PLANTS = 20
"""With more, the tree over plants and segments is slower than HiGHS's own."""
SLOW_VARIABLES, LARGE_VARIABLES = 15_000, 45_000
"""From the first on, a node of the exact tree takes seconds, and with allocations from a third of that size. From the
second on, its root can take minutes.
"""


def _large(search: Search) -> bool:
    return search.incumbent.program.size > LARGE_VARIABLES


def _for_a_tree(search: Search) -> bool:
    return 0 < search.undecided_plants <= MANY_PLANTS and not _free_sites(search)


def _rough(search: Search) -> bool:
    program = search.incumbent.program
    slow = SLOW_VARIABLES / 3 if (program.level == Level.ALLOCATION).any() else SLOW_VARIABLES
    return _large(search) or (program.size > slow and _for_a_tree(search))


def _planned_roughly(search: Search) -> bool:
    return search.rough is not None and search.incumbent.x is not None


def _rounded_roughly(search: Search) -> bool:
    return _planned_roughly(search) and not is_finished_exactly(search.incumbent.program)


def _hopeful(search: Search) -> bool:
    """With no plan from everything open there may be none, and only an exact solve can prove that."""
    return _planned_roughly(search) or (search.rough is not None and _large(search))


def _many_plants(search: Search) -> bool:
    return search.rough is not None and search.undecided_plants > MANY_PLANTS


def _from_nothing(search: Search) -> bool:
    known = search.guess is not None or search.incumbent.x is not None or search.lp.native.getBasis().valid
    return not (known or search.rough) and _for_a_tree(search) and not is_tiny(search.incumbent.program)


def _rooted(search: Search) -> bool:
    return search.root is not None and search.root.x is not None


def _free_sites(search: Search) -> bool:
    """Where sites cost nothing in the objective, branching on them moves no bound."""
    return not search.incumbent.objective[search.incumbent.program.site >= 0].any()


def _by_periods(search: Search) -> bool:
    incumbent = search.incumbent
    planned = search.tree is not None and incumbent.x is not None
    return planned and not _free_sites(search) and has_quick_periods(incumbent.program)


def _settle(search: Search) -> Search:
    """What follows takes ten times as long, which is not spent on an aim alone."""
    search.incumbent.settle_for_the_gap()
    return search


STRATEGY: tuple[tuple[Technique, Callable[[Search], bool]], ...] = (
    (rough_root, _rough),
    (rough_dives, lambda s: _hopeful(s) and s.undecided_plants <= MANY_PLANTS),
    (dive_on_best_sites, lambda s: _rounded_roughly(s) and s.undecided_plants <= MANY_PLANTS),
    (rough_tree, lambda s: _planned_roughly(s) and s.undecided_plants <= MANY_PLANTS and not _free_sites(s)),
    (search_master, lambda s: _many_plants(s) and falls_apart(s.incumbent.program)),
    (sharpen_root, _many_plants),
    (search_neighbourhoods, _many_plants),
    (plan_beside_root, _from_nothing),
    (solve_root, lambda s: s.root is None and not _planned_roughly(s)),
    (cut_root, _rooted),
    (follow_guess, lambda s: _rooted(s) and s.guess is not None),
    (branch_and_bound, lambda s: _rooted(s) and s.undecided_plants <= MANY_PLANTS),
    (rens, lambda s: _rooted(s) and s.undecided_plants > MANY_PLANTS and not _large(s)),
    (_settle, lambda s: True),
    (staff_by_periods, _by_periods),
    (branch_by_periods, _by_periods),
    (branch_and_cut, lambda s: True),
)
"""Each technique, and when it is of use."""


def steps(search: Search) -> Iterator[Search]:
    """The search after each technique, until its gap is proven."""
    for technique, is_of_use in STRATEGY:
        if not search.incumbent.proven and is_of_use(search):
            yield (search := technique(search))
