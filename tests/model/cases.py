"""A known case, ready to solve."""

from tests.support import CASES, load


def case(name):
    return load(CASES / name / "scenario.yaml")
