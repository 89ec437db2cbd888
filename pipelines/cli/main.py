"""The commands and their flags."""

import atexit
import gc
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from prodnet.model.problems import InputError
from prodnet.validation import second_process

app = typer.Typer(
    help="Decide what to make where: plan a production network from a folder of tables.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

WorkspaceOption = Annotated[Path, Option("--workspace", envvar="PRODNET_WORKSPACE", help="Where results are kept.")]
JsonOption = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
CsvOption = Annotated[bool, Option("--csv", help="Print CSV.")]
ClusterOption = Annotated[str, Option(envvar="PRODNET_CLUSTER", metavar="ADDRESS", help="Solve on this dask cluster.")]
ScenarioArgument = Annotated[str, Argument(help="A YAML file, or the name of one in ./scenarios.")]
StoredArgument = Annotated[str, Argument(help="A scenario's name, or name@version.")]
HERE = Path("workspace")


def _share(value: str | None) -> str | None:
    try:
        number = None if value is None else float(value.removesuffix("%")) / (100 if value.endswith("%") else 1)
    except ValueError:
        number = -1
    if number is not None and not 0 <= number < 1:
        raise typer.BadParameter("write a share below 1, such as 0.01 or 1%")
    return None if number is None else repr(number)


def _seconds(value: float | None) -> float | None:
    if value is not None and not 0 < value <= 1e7:
        raise typer.BadParameter("write a number of seconds above 0")
    return value


GapOption = Annotated[
    str | None,
    Option(callback=_share, metavar="SHARE", help="Stop once the plan is proven within this share of the best."),
]
TimeOption = Annotated[
    float | None,
    Option(
        callback=_seconds,
        metavar="SECONDS",
        help="The most time to build and solve the plan. Checks and analyses come on top.",
    ),
]


@app.command()
def init(
    folder: Annotated[Path, Argument(help="Where to put the files. Nothing in it is overwritten.")],
    template: Annotated[bool, Option("--template", help="Write an empty, annotated workbook instead.")] = False,
    exports: Annotated[
        Path | None, Option("--from", metavar="RAW", help="Draft a scenario and a mapping for this folder of exports.")
    ] = None,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Copy the example scenarios and their data, to start from."""
    from prodnet.pipelines.cli.starting import start_project

    start_project(folder, template, exports)


@app.command()
def run(
    scenarios: Annotated[list[str] | None, Argument(help="YAML files, names in ./scenarios, or name@version.")] = None,
    every: Annotated[bool, Option("--all", help="Run every scenario in ./scenarios.")] = False,
    gap: GapOption = None,
    time_limit: TimeOption = None,
    force: Annotated[bool, Option("--force", help="Solve even if nothing has changed.")] = False,
    cluster: ClusterOption = "",
    as_json: JsonOption = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Plan scenarios, and store the results."""
    if len(scenarios or ()) == 1:
        second_process.start()
    from prodnet.pipelines.report.bundle import prepare_in_background

    _keep_output_ours()
    prepare_in_background()
    from prodnet.pipelines.cli.running import run_scenarios

    flags = {"gap": gap and float(gap), "time_limit": time_limit, "force": force}
    raise typer.Exit(run_scenarios(scenarios or [], every, workspace, as_json, flags, cluster=cluster))


@app.command()
def check(
    scenario: ScenarioArgument,
    trials: Annotated[bool, Option("--trials", help="Add the three validation trials, which solve.")] = False,
    time_limit: TimeOption = None,
    as_json: JsonOption = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Read and check a scenario's data, with no plan."""
    second_process.start()
    from prodnet.pipelines.cli.running import run_scenarios

    _keep_output_ours()
    raise typer.Exit(
        run_scenarios(
            [scenario], False, workspace, as_json, {"trials": trials, "time_limit": time_limit}, check_only=True
        )
    )


@app.command()
def preview(
    scenario: ScenarioArgument,
    table: Annotated[
        str | None, Argument(help="An input table, or raw.NAME. By default, the row counts of all.")
    ] = None,
    as_csv: CsvOption = False,
    as_json: JsonOption = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Show raw and mapped tables while you write a mapping. Nothing is stored."""
    from prodnet.pipelines.cli.previewing import print_preview

    raise typer.Exit(print_preview(scenario, table, as_csv, as_json))


@app.command()
def sql(
    query: Annotated[str, Argument(help="For example: SELECT * FROM results.runs")],
    as_csv: CsvOption = False,
    as_json: JsonOption = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Query the warehouse."""
    from prodnet.pipelines.cli.querying import print_query

    print_query(workspace, query, as_csv, as_json)


@app.command()
def ui(
    host: Annotated[str, Option(help="The workbench's address. Beyond loopback it asks for a secret.")] = "127.0.0.1",
    port: Annotated[int, Option(min=1, max=65535, help="Dagster's port. The workbench takes the next.")] = 3000,
    dagster_host: Annotated[str, Option(help="Dagster's address, if not loopback. Its UI has no login.")] = "",
    allow_host: Annotated[
        list[str] | None, Option(metavar="NAME", help="Another name of the workbench, such as a proxy's.")
    ] = None,
    cluster: ClusterOption = "",
    webhook: Annotated[str, Option(envvar="PRODNET_WEBHOOK", metavar="URL", help="Post failed runs here.")] = "",
    workspace: WorkspaceOption = HERE,
) -> None:
    """Start the workbench, and the Dagster web UI with schedules and sensors."""
    from prodnet.pipelines.cli.serving import serve

    raise typer.Exit(serve(workspace, host, port, cluster, webhook, dagster_host, allow_host or []))


@app.command()
def history(
    scenario: Annotated[str, Argument(help="A scenario's name or file.")],
    as_json: JsonOption = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """List a scenario's versions and runs."""
    from prodnet.pipelines.cli.browsing import print_history

    print_history(workspace, scenario, as_json)


@app.command()
def diff(a: StoredArgument, b: StoredArgument, as_json: JsonOption = False, workspace: WorkspaceOption = HERE) -> None:
    """Show what differs between two plans, and between their inputs."""
    from prodnet.pipelines.cli.browsing import print_diff

    print_diff(workspace, a, b, as_json)


@app.command()
def prune(
    scenarios: Annotated[list[str] | None, Argument(help="By default, all.")] = None,
    keep: Annotated[int, Option(min=1, help="How many runs of each scenario to keep.")] = 10,
    dry_run: Annotated[bool, Option("--dry-run", help="Only list what would go.")] = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Delete old runs. A scenario's latest run and latest plan always stay."""
    from prodnet.pipelines.cli.browsing import prune_runs

    prune_runs(workspace, scenarios or [], keep, dry_run)


@app.command()
def report(
    scenarios: Annotated[list[str], Argument(help="Names, or name@version. Several are compared.")],
    output: Annotated[Path | None, Option("--output", "-o", help="The HTML file. By default in the workspace.")] = None,
    one_page: Annotated[bool, Option("--one-page", help="Write a summary that prints on one A4 sheet.")] = False,
    workspace: WorkspaceOption = HERE,
) -> None:
    """Write stored results as one HTML file."""
    from prodnet.pipelines.cli.writing import print_report

    print_report(workspace, scenarios, output, one_page)


@app.command()
def export(
    scenario: StoredArgument,
    output: Annotated[Path, Option("--output", "-o", help="A workbook (.xlsx), or the model itself (.mps or .lp).")],
    workspace: WorkspaceOption = HERE,
) -> None:
    """Write stored results as one workbook, or the model as an MPS or LP file."""
    from prodnet.pipelines.cli.writing import write_export

    _keep_output_ours()
    write_export(workspace, scenario, output)


def _keep_output_ours() -> None:
    """Solvers write to standard output from native code, whatever they are told, which would spoil --json."""
    ours = os.dup(1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.stdout = os.fdopen(ours, "w", buffering=1, encoding="utf-8", errors="replace")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    # A shell's background job starts deaf to Ctrl-C, and would hand that on to Dagster's runs.
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    # BLAS's threads gain nothing on our vectors, and spin on the cores that the search needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make millions of objects that live on, and collecting them costs seconds.
    gc.set_threshold(100_000, 20, 20)
    code = 1
    atexit.register(lambda: _leave(code))  # the first to be registered is the last to run
    try:
        app()
    except InputError as error:
        print("\n".join(f"error: {problem}" for problem in error.problems), file=sys.stderr)
        code = 2
    except OSError as error:
        print(f"error: {error.filename or 'prodnet'}: {error.strerror or error}", file=sys.stderr)
        code = 1
    except Exception as error:
        print(
            f"error: prodnet failed, and stored results are as they were. {type(error).__name__}: {error}",
            file=sys.stderr,
        )
        code = 1
    except SystemExit as ending:
        code = int(ending.code or 0)


def _leave(code: int) -> None:
    """A solver that ignored its time limit may still be in native code, where it would crash an orderly shutdown."""
    with suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(code)
