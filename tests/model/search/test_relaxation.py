import numpy as np
import pytest

from prodnet.model.formulation.build import build
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp import simplex
from prodnet.model.search.solvers.highs import Highs, Status
from tests.model.cases import case
from tests.support import CASES, load


def test_a_warm_solve_that_stalls_is_done_again_from_nothing(monkeypatch):
    formulation = build(load(CASES / "mixed-02" / "scenario.yaml")[0])
    program, deadline, run, endings = formulation.program, Deadline.for_seconds(60), Highs.run, []

    def solved(lp):
        return lp.solve(program.lower, program.upper, deadline)

    lp = simplex.Relaxation(program, formulation.cost)
    cold = solved(lp.copy())
    lp.resume(solved(simplex.Relaxation(program, 0 * formulation.cost)))
    lp._patience = 0
    monkeypatch.setattr(simplex, "_LEAST_PIVOTS", 1)
    monkeypatch.setattr(Highs, "run", lambda *arguments: endings.append(run(*arguments)) or endings[-1])
    assert solved(lp).value == pytest.approx(cold.value)
    assert endings == [Status.kIterationLimit, Status.kOptimal]


def test_a_thread_may_have_solved_with_another_number_of_cores():
    program, deadline = build(case("rule-move")[0]).program, Deadline.for_seconds(60)

    def solved(threads):
        lp = Highs(program, np.ones(program.size), np.arange(len(program.lazy)))
        lp.set(threads=threads)
        return lp.run(deadline)

    assert deadline.run(lambda: [solved(3), solved(1)]) == [Status.kOptimal] * 2


def test_a_misspelt_solver_option_is_an_error():
    formulation = build(case("rule-move")[0])
    with pytest.raises(ValueError, match="mip_rel_gapp"):
        Highs(formulation.program, formulation.cost, np.arange(3)).set(mip_rel_gapp=0.1)
