"""Which techniques a search uses, and in what order. The choice rests on the program's size and shape alone."""

from collections.abc import Callable, Iterator

from model.search.branch_and_bound import branch_and_bound
from model.search.branch_and_cut import branch_and_cut
from model.search.concurrent_search import search_concurrently
from model.search.diving import dive_from_root
from model.search.rens import rens
from model.search.root import LARGE_VARIABLES, cut_root, solve_root
from model.search.rounding import is_slow, round_root
from model.search.technique import Search, Technique
from model.search.warm_start import follow_guess

MANY_PLANTS = 20
"""With more, the tree over plants and segments is slower than HiGHS's own."""


def _large(search: Search) -> bool:
    return search.incumbent.program.size > LARGE_VARIABLES


def _rooted(search: Search) -> bool:
    return search.root is not None and search.root.x is not None


def _free_sites(search: Search) -> bool:
    """Where sites cost nothing in the objective, branching moves no bound, and diving loses little."""
    return not search.incumbent.objective[search.incumbent.program.site >= 0].any()


def _settle(search: Search) -> Search:
    """What follows takes ten times as long, which is not spent on an aim alone."""
    search.incumbent.settle_for_the_gap()
    return search


STRATEGY: tuple[tuple[Technique, Callable[[Search], bool]], ...] = (
    (search_concurrently, lambda s: _large(s) and s.undecided_plants > 0),
    (solve_root, lambda s: s.root is None),
    (round_root, lambda s: _rooted(s) and not s.root_is_tight and is_slow(s.lp)),
    (cut_root, lambda s: _rooted(s) and not s.root_is_tight),
    (follow_guess, lambda s: _rooted(s) and s.guess is not None),
    (dive_from_root, lambda s: _rooted(s) and _free_sites(s)),
    (branch_and_bound, lambda s: _rooted(s) and s.undecided_plants <= MANY_PLANTS),
    (rens, lambda s: _rooted(s) and s.undecided_plants > MANY_PLANTS and not _large(s)),
    (_settle, lambda s: True),
    (branch_and_cut, lambda s: True),
)
"""Each technique, and when it is of use."""


def steps(search: Search) -> Iterator[Search]:
    """The search after each technique, until its gap is proven."""
    for technique, is_of_use in STRATEGY:
        if not search.incumbent.proven and is_of_use(search):
            yield (search := technique(search))
