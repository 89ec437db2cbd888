"""What a technique is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from prodnet.model.search.deadline import Deadline
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.relaxation import Node, Relaxation
from prodnet.model.search.rough_relaxation import RoughRelaxation
from prodnet.model.search.tree import Tree


@dataclass(frozen=True)
class Search:
    incumbent: Incumbent
    deadline: Deadline
    lp: Relaxation
    guess: np.ndarray | None = None
    """Whole-number decisions to try first, with NaN for those that are not known."""
    guess_worked: bool = False
    root: Node | None = None
    """The relaxation of the whole program, once it is solved."""
    rough: tuple[RoughRelaxation, Node] | None = None
    """Its rough counterpart, with the root."""
    tree: Tree | None = None
    infeasible: bool = False

    @property
    def undecided_plants(self) -> int:
        program = self.incumbent.program
        return len(np.unique(program.site[program.undecided_plant_states]))


Technique = Callable[[Search], Search]
"""It posts plans and bounds to the incumbent, and returns the search with whatever else it has learnt.

It may run out of time at any point: what it has posted by then stays.
"""
