"""`prodnet init`"""

import shlex
from pathlib import Path

from prodnet.model.problems import InputError, Problem
from prodnet.pipelines.bundled import bundled
from prodnet.pipelines.cli.console import say
from prodnet.pipelines.warehouse.workspace import write_whole

_TEMPLATE_SCENARIO = "description: Say here what this scenario is for.\ndata: network.xlsx\n"


def start_project(folder: Path, template: bool, exports: Path | None = None) -> None:
    if template and exports:
        raise InputError(Problem("Choose one of --template and --from."))
    if exports:
        from prodnet.pipelines.mapping.draft import draft

        files, notes = draft(exports, folder)
        following = "\n".join([*notes, "Complete erp.yaml, and watch it grow with: prodnet preview scenario.yaml"])
    elif template:
        from prodnet.pipelines.report.reference import template_workbook

        files = {folder / "network.xlsx": template_workbook(), folder / "scenario.yaml": _TEMPLATE_SCENARIO.encode()}
        following = "Fill in network.xlsx, and then: prodnet check scenario.yaml"
    else:
        examples = bundled("scenarios")
        files = {
            folder / "scenarios" / path.relative_to(examples): path.read_bytes()
            for path in sorted(examples.rglob("*"))
            if path.suffix in (".yaml", ".csv")
        }
        following = "The examples' data is invented. To plan it: prodnet run baseline"
    if folder.is_file():
        raise InputError(Problem("This is a file. Name a folder.", file=str(folder)))
    if taken := [path for path in files if path.exists()]:
        raise InputError(
            Problem("This file exists already, so nothing was written. Choose another folder.", file=str(taken[0]))
        )
    for path, content in files.items():
        write_whole(path, content)
    going = "" if folder.samefile(".") else f" Next: cd {shlex.quote(str(folder))}"
    say(f"Wrote {len(files)} files.{going}\n{following}")
