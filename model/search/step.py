"""What a step of the search is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prodnet.model.search.bounds.pdhg_relaxation import PdhgRelaxation
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.lp.simplex import Node, Relaxation
from prodnet.model.search.trees.sites import SiteTree


@dataclass(frozen=True)
class Search:
    incumbent: Incumbent
    deadline: Deadline
    lp: Relaxation
    guess: np.ndarray | None = None
    """Whole-number decisions to try first, with NaN for those that are not known."""
    guess_worked: bool = False
    root: Node | None = None
    """The relaxation of the whole program, once the simplex method has solved it."""
    pdhg: PdhgRelaxation | None = None
    pdhg_root: Node | None = None
    tree: SiteTree | None = None
    infeasible: bool = False
    unsettled_at: float | None = None
    """The value of the last plan whose plants it has tried to settle. None if it is not to try."""


Step = Callable[[Search], Search]
"""It posts plans and bounds to the incumbent, and returns the search with whatever else it has learnt.

It does nothing where it has nothing to start from. It may run out of time at any point: what it has posted stays.
"""
Path = tuple[Step, ...]
