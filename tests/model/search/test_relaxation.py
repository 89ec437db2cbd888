import time

import numpy as np
import pytest

from model.formulation.build import build
from model.search import relaxation
from model.search.deadline import Deadline
from model.search.highs import Highs
from tests.model.cases import case
from tests.support import CASES, load


def test_a_warm_solve_that_stalls_is_done_again_from_nothing(monkeypatch):
    formulation = build(load(CASES / "rule-move" / "scenario.yaml")[0])
    program, deadline, run = formulation.program, Deadline.for_seconds(5), Highs.run

    def stalling(self, deadline):
        while self.native.getBasis().valid and deadline.left:
            time.sleep(0.01)
        return run(self, deadline)

    monkeypatch.setattr(Highs, "run", stalling)
    monkeypatch.setattr(relaxation, "_LEAST_SECONDS", 0.05)
    lp = relaxation.Relaxation(program, formulation.cost)
    # In a thread of its own, as in a search: HiGHS fails in one that has solved with another number of cores.
    root = deadline.run(lambda: lp.solve(program.lower, program.upper, deadline))
    (twin := lp.copy()).resume(root)
    all_closed = program.within(formulation.columns("plant_open"), 0, 0)
    assert deadline.run(lambda: twin.solve(all_closed.lower, all_closed.upper, deadline)).value == np.inf


def test_a_misspelt_solver_option_is_an_error():
    formulation = build(case("rule-move")[0])
    with pytest.raises(ValueError, match="mip_rel_gapp"):
        Highs(formulation.program, formulation.cost, np.arange(3)).set(mip_rel_gapp=0.1)
