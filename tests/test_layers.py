"""Imports run one way: each part uses only those before it."""

import ast

import pytest

from tests.support import ROOT

ORDER = [
    "model.schema",
    "model.problems",
    "model.frames",
    "model.keys",
    "model.constraints",
    "model.settings",
    "model.network",
    "model.formulation",
    "model.search",
    "model.planning",
    "model.analysis",
    "model.hedging",
    "validation",
    "pipelines",
]
SOURCES = sorted(path for package in ("model", "validation", "pipelines") for path in (ROOT / package).rglob("*.py"))


def module(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}".removeprefix("prodnet.") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.removeprefix("prodnet.") for alias in node.names)


def rank(name):
    return next((index for index, part in enumerate(ORDER) if f"{name}.".startswith(f"{part}.")), None)


def used_by(part):
    return {name for path in SOURCES if f"{module(path)}.".startswith(f"{part}.") for name in imports(path)}


def test_every_module_has_a_place():
    assert [module(path) for path in SOURCES if rank(module(path)) is None] == ["model.__init__"]


@pytest.mark.parametrize("part", ORDER[:-1])
def test_no_part_imports_a_later_one(part):
    assert [name for name in used_by(part) if (rank(name) or 0) > rank(part)] == []


def test_the_search_sees_only_matrices():
    ours = {
        name.rpartition(".")[0] for name in used_by("model.search") if rank(name) not in (None, rank("model.search"))
    }
    assert ours == {"model.formulation.program"}


def test_the_model_knows_nothing_of_the_world():
    assert not {name.partition(".")[0] for name in used_by("model")} & {"dagster", "duckdb", "great_expectations"}
