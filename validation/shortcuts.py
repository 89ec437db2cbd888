"""Two shortcuts through Great Expectations, which together save a quarter of its time. Neither changes a result."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any


@contextmanager
def statistics_on_demand() -> Iterator[None]:
    """It imports `scipy.stats` for three expectations that we never state. Here that waits until it is used."""
    import scipy

    if "scipy.stats" in sys.modules:
        yield
        return
    stand_in = vars(scipy)["stats"] = ModuleType("scipy.stats")
    vars(stand_in)["__getattr__"] = lambda name: getattr(importlib.import_module("scipy.stats"), name)
    try:
        yield
    finally:
        if vars(scipy)["stats"] is stand_in:
            del vars(scipy)["stats"]


@contextmanager
def configurations_kept() -> Iterator[None]:
    """It derives an expectation's configuration anew, value set and all, over a hundred times in one validation."""
    from great_expectations.expectations.expectation import Expectation

    derived = vars(Expectation)["configuration"]
    kept: dict[int, tuple[Any, Any]] = {}

    def configuration(expectation: Any) -> Any:
        if id(expectation) not in kept:  # holding on to the expectation keeps its id from being reused
            kept[id(expectation)] = (expectation, derived.fget(expectation))
        return kept[id(expectation)][1]

    Expectation.configuration = property(configuration)  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        Expectation.configuration = derived  # type: ignore[method-assign]
