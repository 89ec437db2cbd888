import ast

import pytest

from prodnet.model.formulation.build import build
from prodnet.model.search import strategy
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.lp.simplex import Relaxation
from prodnet.model.search.step import Search
from tests.support import ROOT, load, write_network

FOLDERS = ["solvers", "cuts", "lp", "bounds", "trees", "heuristics"]


@pytest.mark.parametrize(
    ("passed", "sites_cost", "path"),
    [
        ("", True, "TINY"),
        ("TINY_VARIABLES", True, "SMALL"),
        ("TINY_VARIABLES SLOW_VARIABLES", True, "LARGE"),
        ("TINY_VARIABLES SLOW_VARIABLES", False, "SMALL"),
        ("LARGE_VARIABLES", False, "LARGE"),
        ("MANY_PLANTS SLOW_VARIABLES", True, "SMALL_WITH_MANY_PLANTS"),
        ("MANY_PLANTS LARGE_VARIABLES", True, "LARGE_WITH_MANY_PLANTS"),
    ],
)
def test_the_thresholds_that_a_program_passes_choose_its_path(
    passed, sites_cost, path, deadline, tmp_path, monkeypatch
):
    for threshold in passed.split():
        monkeypatch.setattr(strategy, threshold, 0)
    formulation = build(load(write_network(tmp_path))[0])
    program, cost = formulation.program, formulation.cost * sites_cost
    search = Search(Incumbent(program, cost, 0), deadline, Relaxation(program, cost))
    assert strategy.path_for(search) is getattr(strategy, path)


@pytest.mark.parametrize("folder", FOLDERS)
def test_no_folder_imports_a_later_one(folder):
    sources = [path.read_text(encoding="utf-8") for path in (ROOT / "model" / "search" / folder).glob("*.py")]
    used = {node.module for text in sources for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ImportFrom)}
    later = tuple(f"prodnet.model.search.{name}" for name in FOLDERS[FOLDERS.index(folder) + 1 :])
    assert sources and not [name for name in used if name.startswith(later)]
