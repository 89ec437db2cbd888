"""Find and report stored plans."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from prodnet.model.problems import InputError, Problem
from prodnet.pipelines.scenario.locate import find_file, scenario_folder
from prodnet.pipelines.scenario.scenario import name_of
from prodnet.pipelines.warehouse.stored import StoredRun, find_plan, stored_runs
from prodnet.pipelines.warehouse.views import ensure_warehouse
from prodnet.pipelines.warehouse.workspace import Workspace, write_whole


def opened(folder: Path, warn: Callable[[Problem], None]) -> Workspace:
    """An existing workspace, with its views mended if it has moved."""
    workspace = Workspace.open(folder, create=False)
    with suppress(OSError):  # a read-only copy can still be read
        for problem in ensure_warehouse(workspace):
            warn(problem)
    return workspace


def stored_name(workspace: Workspace, reference: str) -> str:
    """A scenario may be given by its file, too."""
    path = find_file(reference, scenario_folder())
    return name_of(path) if path and not stored_runs(workspace, reference) else reference


def plan_of(workspace: Workspace, reference: str) -> StoredRun:
    return find_plan(workspace, stored_name(workspace, reference))


def require_suffix(output: Path, *suffixes: str) -> None:
    """This also keeps a slip of the hand from overwriting a table or a scenario."""
    if output.suffix.lower() not in suffixes or output.is_dir():
        raise InputError(
            Problem(f"The output must name a file that ends in {' or '.join(suffixes)}.", file=str(output))
        )


def write_report(workspace: Workspace, scenarios: Sequence[str], output: Path | None, one_page: bool = False) -> Path:
    from prodnet.pipelines.report.one_page import render_one_page
    from prodnet.pipelines.report.page import render_report

    runs = list({run.run_id: run for run in (plan_of(workspace, name) for name in scenarios)}.values())
    if one_page and len(runs) > 1:
        raise InputError(Problem("One page holds one plan. Name one scenario, or ask for the full report to compare."))
    usual = workspace.one_page if one_page else workspace.report
    output = output or usual(runs[0].run_id if len(runs) == 1 else "comparison")
    require_suffix(output, ".html", ".htm")
    write_whole(output, (render_one_page(runs[0]) if one_page else render_report(runs)).encode())
    return output.absolute()
