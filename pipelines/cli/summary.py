"""How a run ended: for a manager, or as JSON."""

import json
import shlex
from pathlib import Path

import polars as pl

from prodnet.model.schema.money import TAX
from prodnet.pipelines.actions.ending import VERDICTS, Ending
from prodnet.pipelines.cli.console import print_table, say
from prodnet.pipelines.report import story
from prodnet.pipelines.report.case_story import case_sentences, findings
from prodnet.pipelines.warehouse.stored import StoredRun

_WARNINGS_SHOWN = 10


def print_json(ending: Ending) -> None:
    print(json.dumps(ending.as_json(), allow_nan=False), flush=True)


def print_summary(ending: Ending) -> None:
    run, status = ending.stored, ending.status
    notes = [f"version {run.record['version']}"] if run and run.record["version"] else []
    notes += ["reused"] * bool(run and run.record["reused_from"])
    say()
    say(f"{ending.name}: {status}" + (f" ({', '.join(notes)})" if notes else ""), "bold")
    if status in VERDICTS:
        say(VERDICTS[status])
    if run and run.has_plan:
        _print_plan(run)
    if run and run["trials"].height:
        _print_trials(run)
    problems = ending.problems
    warnings = [problem for problem in problems if problem.severity == "warning"]
    shown = warnings
    if run and run.has_plan:  # those on the plan itself name no table, and must not be crowded out
        shown = sorted(warnings, key=lambda problem: bool(problem.table or problem.file))[:_WARNINGS_SHOWN]
    if problems:
        say()
    for problem in [*shown, *(problem for problem in problems if problem.severity == "error")]:
        say(f"{problem.severity}: {problem}", "red" if problem.severity == "error" else "yellow")
    if hidden := len(warnings) - len(shown):
        say(f"... and {hidden} more warning{'s' * (hidden > 1)}, in results.problems.")
    if run:
        _print_places(run)


def _section(title: str, sentences: list[str]) -> None:
    if sentences:
        say(f"\n{title}", "bold")
    for sentence in sentences:
        say(f"  {sentence}")


def _print_plan(run: StoredRun) -> None:
    for title, sentences in story.opening(run).items():
        _section(title, sentences)
    _section(story.of_own_data(run, "What to do"), story.actions(run))
    _section(story.of_own_data(run, "The business case"), case_sentences(run))
    _section(story.of_own_data(run, "What it costs"), [story.cost_sentence(run)])
    costs = {name: cost for name, cost in story.cost_by_category(run).items() if cost}
    tax, total = costs.pop(TAX, 0), run.record["total_cost"]
    lines = [*sorted(costs.items(), key=lambda item: -item[1]), ("before tax" if tax else "total", total - tax)]
    rows = [
        (f"  {name}", f"{cost:,.0f}", f"{cost / (total - tax):.1%}" if total != tax else "") for name, cost in lines
    ]
    rows += [(f"  {name}", f"{cost:,.0f}", "") for name, cost in ((TAX, tax), ("total", total)) if tax]
    say()
    print_table(["  category", run.currency or "cost", "share"], rows, right=(1, 2))
    _section("How sure it is", story.certainty(run))
    for analysis in run["findings"]["analysis"].unique(maintain_order=True):
        if analysis not in ("status_quo", "horizon", "decisions"):
            _section(analysis.capitalize(), findings(run, analysis))


def _print_trials(run: StoredRun) -> None:
    trials, passed = run["trials"], pl.col("passed")
    say("\nTrials (every row is in results.trials)", "bold")
    counts = trials.group_by("trial", maintain_order=True).agg(
        passed.sum(), failed=(~passed).sum(), to_read=passed.is_null().sum()
    )
    print_table(["trial", "passed", "failed", "to read"], counts.iter_rows())
    first = trials.filter(passed.is_null(), pl.col("trial") == "status_quo", pl.col("expected").is_null())
    if first.height:
        period = first["subject"][0].rpartition(", ")[0]
        books = first.filter(pl.col("subject").str.starts_with(f"{period}, ")).with_columns(pl.col("found").round(0))
        table = books.pivot("subject", index="measure", values="found")
        say("\nThe status quo's first period, to hold against the books", "bold")
        print_table(table.columns, table.iter_rows())


def _print_places(run: StoredRun) -> None:
    workspace = run.workspace

    def shown(path: Path) -> str:
        return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)

    flag = "" if shown(workspace.root) == "workspace" else f" --workspace {shlex.quote(shown(workspace.root))}"
    places = [f"Data checks  {shown(workspace.data_docs(run.run_id))}"]
    if run.has_plan:
        report = [f"Report       {workspace.report(run.run_id).as_uri()}"] * workspace.report(run.run_id).exists()
        places = [
            *report,
            f"Warehouse    {shown(workspace.warehouse)}",
            *places,
            f'Try          prodnet sql "FROM results.plants"{flag}',
        ]
    _section("Where to look", places)
