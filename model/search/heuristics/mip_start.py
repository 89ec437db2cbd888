"""Complete a guess, such as the decisions of an earlier plan, to a plan."""

from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.heuristics.diving import LEAN, dive
from prodnet.model.search.heuristics.exact_flows import flows_near
from prodnet.model.search.heuristics.repair import staff_flows
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.lp.pdhg import Point
from prodnet.model.search.lp.simplex import Node
from prodnet.model.search.step import Search

_ALL_ROUNDS = 20


def follow_guess(search: Search) -> Search:
    """Dive from the root with the guessed sites, and then with all that was guessed."""
    root, guess, incumbent, deadline = search.root, search.guess, search.incumbent, search.deadline
    if guess is None or root is None or root.x is None:
        return search
    lp = search.lp.copy()

    def sites_work(node: Node) -> bool:
        for deepest in (Level.SEGMENT, Level.HEADCOUNT):
            assert node.x is not None
            lp.resume(node)
            held = with_guess_held(lp.program, node, guess, deepest)
            if (node := lp.solve(held.lower, held.upper, deadline, lp.ceiling(node.x))).x is None:
                return deepest != Level.SEGMENT
            dive(lp, node, incumbent, deadline, LEAN)
            if incumbent.proven:
                break
        return True

    return replace(search, guess_worked=deadline.run(partial(sites_work, root)))


def complete_guess(guess: np.ndarray, point: Point, incumbent: Incumbent, deadline: Deadline) -> None:
    """For a program that is too large to dive in: hold all that was guessed, and solve the pieces that remain."""
    program = incumbent.program
    known = np.flatnonzero((guess >= program.lower) & (guess <= program.upper))
    fixed = program.within(known, guess[known], guess[known])
    if (x := flows_near(fixed, incumbent.objective, point.x, _ALL_ROUNDS, deadline)) is not None:
        staff_flows(incumbent, x, deadline)


def with_guess_held(program: Program, node: Node, guess: np.ndarray, deepest: Level) -> Node:
    known = (program.level > 0) & (program.level <= deepest) & (guess >= node.lower) & (guess <= node.upper)
    return replace(node, lower=np.where(known, guess, node.lower), upper=np.where(known, guess, node.upper))
