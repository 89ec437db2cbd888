"""What the formulation declares is true of its matrix. Cuts rest on that."""

import numpy as np
import pytest

from prodnet.model.formulation import structure
from prodnet.model.formulation.build import build
from prodnet.model.formulation.program import Form, Level
from prodnet.model.search.joint import Part, joined
from prodnet.model.search.presolve import Presolver
from tests.support import CASES, load

NAMES = [
    *("mixed-02", "extended-ramp-up", "extended-stock-build-ahead", "extended-steps-alternatives"),
    *("extended-own-minimum-bought", "extended-single-source-region", "invest-origin-detour"),
]


@pytest.fixture(scope="module")
def formulations():
    return [build(load(CASES / name / "scenario.yaml")[0]) for name in NAMES]


def test_every_declared_rule_exists(formulations):
    stated = {name for each in formulations for name in each.rules}
    assert {name for names in structure._FORMS.values() for name in names} - stated == set()


def test_rows_have_their_declared_form(formulations):
    for p in (each.program for each in formulations):
        cells = p.matrix.tocoo()
        real = cells.col > 0  # variable 0 stands in for an empty sum
        form, column, positive = p.form[cells.row[real]], cells.col[real], cells.data[real] > 0
        gate = np.isin(form, (Form.CAPACITY, Form.LINK))
        assert (p.lower[column[form != Form.OTHER]] >= 0).all()
        assert p.flow[column[(gate & positive) | (form == Form.BALANCE)]].all()
        assert p.whole_decision[column[(form == Form.CAPACITY) & ~positive]].all()


def test_every_whole_number_is_a_decision_or_a_flow_and_nothing_is_both(formulations):
    for p in (each.program for each in formulations):
        assert (p.decision | p.flow)[p.level > 0].all() and not (p.decision & p.flow).any()


def test_a_row_that_may_give_way_has_no_form(formulations):
    rows = formulations[0].rows("segment_hours")
    assert formulations[0].program.form[rows].all()
    assert not formulations[0].program.with_slack(rows, -np.ones(len(rows))).form[rows].any()


def test_shifts_keep_their_segment_through_presolve_and_in_a_joint_program(formulations):
    formulation = formulations[0]
    part = Part(formulation.program, formulation.cost, formulation.columns("segment_open"), np.empty(0, dtype=int))
    whole = joined([part, part], [0.5, 0.5], 0.5, 0.2).program
    p, _ = Presolver(whole).reduced(whole.lower, whole.upper)
    shifts, cells = np.flatnonzero(p.level == Level.SHIFTS), p.matrix[np.flatnonzero(~p.on_flows)] != 0
    assert len(shifts) and (p.level[p.segment[shifts]] == Level.SEGMENT).all()
    assert cells[:, shifts].multiply(cells[:, p.segment[shifts]]).sum(axis=0).all()
