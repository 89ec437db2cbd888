"""How a run or a check ended."""

from dataclasses import dataclass
from typing import Any

from prodnet.model.problems import Problem
from prodnet.pipelines.report import story
from prodnet.pipelines.warehouse.stored import StoredRun

VERDICTS = {
    "valid": "The data has no errors.",
    "invalid": "The input has errors. Earlier results are as they were.",
    "infeasible": "No plan can keep all the rules. Each error below is a cause, or a smallest repair.",
}


@dataclass(frozen=True)
class Ending:
    name: str
    stored: StoredRun | None = None
    own_status: str | None = None
    """Set, with problems of its own, where the stored run does not tell the whole story."""
    own_problems: tuple[Problem, ...] = ()

    @property
    def status(self) -> str:
        return self.own_status or (self.stored.record["status"] if self.stored else "error")

    @property
    def problems(self) -> list[Problem]:
        return [*(self.stored.problems if self.stored else ()), *self.own_problems]

    def as_json(self) -> dict[str, Any]:
        run = self.stored
        record = run.record if run else {}
        return {
            "scenario": self.name,
            "version": record.get("version"),
            "run_id": record.get("run_id"),
            "status": self.status,
            **{key: record.get(key) for key in ("total_cost", "proximity", "bound", "gap")},
            "costs": story.cost_by_category(run) if run and run.has_plan else None,
            "build_seconds": record.get("build_seconds"),
            "solve_seconds": record.get("solve_seconds"),
            "reused": bool(record.get("reused_from")) if record.get("solve_seconds") is not None else None,
            "problems": [problem_as_json(problem) for problem in self.problems],
            **{key: record.get(key) for key in ("revenue", "profit", "co2", "hedge_objective")},
        }


def problem_as_json(problem: Problem) -> dict[str, Any]:
    names = ("severity", "table", "file", "sheet", "row", "column", "value", "message")
    return {name: getattr(problem, name) for name in names}
