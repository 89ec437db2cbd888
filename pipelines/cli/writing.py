"""`prodnet report` and `prodnet export`."""

import hashlib
import tempfile
from pathlib import Path

from prodnet.model.problems import InputError, Problem
from prodnet.pipelines.cli.browsing import opened, plan_of
from prodnet.pipelines.cli.console import say
from prodnet.pipelines.warehouse.stored import StoredRun
from prodnet.pipelines.warehouse.workspace import write_whole


def _require_suffix(output: Path, *suffixes: str) -> None:
    """This also keeps a slip of the hand from overwriting a table or a scenario."""
    if output.suffix.lower() not in suffixes or output.is_dir():
        raise InputError(Problem(f"--output must name a file that ends in {' or '.join(suffixes)}.", file=str(output)))


def write_report(folder: Path, scenarios: list[str], output: Path | None) -> None:
    from prodnet.pipelines.report.page import render_report

    workspace = opened(folder)
    runs = list({run.run_id: run for run in (plan_of(workspace, name) for name in scenarios)}.values())
    output = output or workspace.report(runs[0].run_id if len(runs) == 1 else "comparison")
    _require_suffix(output, ".html", ".htm")
    write_whole(output, render_report(runs).encode())
    say(f"Wrote {output.absolute().as_uri()}")


def write_export(folder: Path, scenario: str, output: Path) -> None:
    from prodnet.pipelines.report.workbook import export_workbook

    _require_suffix(output, ".xlsx", ".mps", ".lp")
    workspace = opened(folder)
    run = plan_of(workspace, scenario)
    if output.exists() and any(digest == _digest(output) for digest in run["sources"]["sha256"]):
        raise InputError(
            Problem("This workbook is the scenario's input. Choose another name for the results.", file=str(output))
        )
    if output.suffix.lower() == ".xlsx":
        content, notices = export_workbook(run)
    else:
        content = _model_file(run, output.suffix.lower())
        notices = ["The model is that of the scenario's own data, without its hedge."] * bool(run.settings.hedge)
    write_whole(output, content)
    for line in [*notices, f"Wrote {output}"]:
        say(line)


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _model_file(run: StoredRun, suffix: str) -> bytes:
    """The model for the real products, with the money goal as its objective."""
    from prodnet.model.formulation.build import build

    with tempfile.TemporaryDirectory(dir=run.workspace.root) as scratch:
        file = Path(scratch) / f"model{suffix}"
        formulation = build(run.network(), named=True)
        formulation.linopy.minimise(formulation.goals[run.settings.money_goal])
        formulation.linopy.model.to_file(file, explicit_coordinate_names=True, progress=False)
        return file.read_bytes()
