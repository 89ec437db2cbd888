"""`prodnet report` and `prodnet export`."""

import hashlib
import tempfile
from pathlib import Path

from prodnet.model.problems import InputError, Problem
from prodnet.pipelines.actions.plans import plan_of, require_suffix, write_report
from prodnet.pipelines.cli.browsing import opened
from prodnet.pipelines.cli.console import say
from prodnet.pipelines.warehouse.stored import StoredRun
from prodnet.pipelines.warehouse.workspace import write_whole


def print_report(folder: Path, scenarios: list[str], output: Path | None, one_page: bool) -> None:
    say(f"Wrote {write_report(opened(folder), scenarios, output, one_page).as_uri()}")


def write_export(folder: Path, scenario: str, output: Path) -> None:
    from prodnet.pipelines.report.workbook import export_workbook

    require_suffix(output, ".xlsx", ".mps", ".lp")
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
