"""What the Python interface gives back. Every command imports this, so it loads the libraries only when used."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

from prodnet.model.problems import InputError, Problem, did_you_mean, errors, quoted

if TYPE_CHECKING:
    import polars as pl

    from prodnet.pipelines.actions.ending import Ending

_OF_A_CHECK = ("runs", "sources", "mappings", "changes", "cost_check", "problems", "trials")
_PROBLEMS_SHOWN = 10


class Error(Exception):
    """What was asked for cannot be given. `problems` says why, in the form of `Run.problems`."""

    def __init__(self, message: str, problems: list[dict[str, Any]] | None = None) -> None:
        super().__init__(message)
        self.problems = problems or []


@contextmanager
def public_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        from prodnet.pipelines.actions.ending import problem_as_json

        raise Error(str(error), [problem_as_json(problem) for problem in error.problems]) from None


@dataclass(frozen=True, repr=False)
class Run:
    """How a run or a check ended. It has every key of the command's JSON, and None where one does not apply."""

    scenario: str
    version: str | None
    """A hash of what was solved. `name@version` names this plan later."""
    run_id: str | None
    status: str
    """optimal, feasible, valid, invalid, infeasible, no_solution or error"""
    total_cost: float | None
    """Discounted, over all periods."""
    proximity: float | None
    bound: float | None
    """No plan does better than this in the money goal."""
    gap: float | None
    """How far the plan may be from the best, as a fraction."""
    costs: dict[str, float] | None
    """The discounted amount of each category."""
    build_seconds: float | None
    solve_seconds: float | None
    reused: bool | None
    """A stored plan answered the request."""
    problems: list[dict[str, Any]]
    """Each with its severity, table, file, sheet, row, column, value and message."""
    revenue: float | None
    profit: float | None
    co2: float | None
    hedge_objective: float | None
    _ending: Ending = field(compare=False)

    def table(self, name: str) -> pl.DataFrame:
        """A result table of this very run, such as "production". Raises `Error` if the run gave no plan."""
        from prodnet.model.schema.results import RESULTS

        stored, name = self._ending.stored, name.removeprefix("results.")
        if not (stored and (stored.has_plan or (self.status == "valid" and name in _OF_A_CHECK))):
            causes = "".join(f"\n{problem}" for problem in errors(self._ending.problems))
            raise Error(f"{quoted(self.scenario)} ended as {self.status}, and has no plan.{causes}", self.problems)
        with public_errors():
            if name not in RESULTS:
                hint = did_you_mean(name, RESULTS) or " docs/results.md lists them. Inputs are read by SQL."
                raise InputError(Problem(f"{quoted(name)} is no result table.{hint}"))
            return stored[name].clone()

    def __repr__(self) -> str:
        title, *sentences = self._summary()
        return "\n  ".join([title, *sentences])

    def _repr_html_(self) -> str:
        title, *sentences = (escape(line) for line in self._summary())
        items = "".join(f"<li>{sentence}</li>" for sentence in sentences)
        return f'<div class="tex2jax_ignore mathjax_ignore"><b>{title}</b><ul>{items}</ul></div>'

    def _summary(self) -> list[str]:
        from prodnet.pipelines.actions.ending import VERDICTS
        from prodnet.pipelines.report.story import headline

        stored, problems = self._ending.stored, sorted(self._ending.problems, key=lambda problem: problem.severity)
        lines = [f"{self.scenario}: {self.status}", *([VERDICTS[self.status]] if self.status in VERDICTS else [])]
        lines += headline(stored) if stored and stored.has_plan else []
        lines += [f"{problem.severity}: {problem}" for problem in problems[:_PROBLEMS_SHOWN]]
        rest = len(problems) - _PROBLEMS_SHOWN
        return lines + [f"... and {rest} more, in `problems`."] * (rest > 0)
