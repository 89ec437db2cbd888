"""From a scenario's files, or from a stored version of it, to a checked network."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import polars as pl

from model.frames import result
from model.network.changes import Change, apply_changes, edited
from model.network.network import Network
from model.network.rolling import rolled
from model.problems import InputError, Problem, did_you_mean, errors, quoted
from model.schema.inputs import INPUTS
from model.schema.results import PLAN_TABLES
from model.settings import Settings
from pipelines.bundled import code_version
from pipelines.ingest.periods import match_periods
from pipelines.runs.reading import Reading, read_input, what_became
from pipelines.scenario.changes import sweep_target, typed_changes
from pipelines.scenario.scenario import Scenario, load_scenario
from pipelines.warehouse.stored import StoredRun, find_plan
from pipelines.warehouse.workspace import Workspace, write_whole
from validation.data_docs import data_docs
from validation.verify import typed_tables, verify


@dataclass
class Intake:
    network: Network | None = None
    """None if any problem is an error."""
    problems: list[Problem] = field(default_factory=list)
    sources: pl.DataFrame = field(default_factory=lambda: result("sources"))
    mappings: pl.DataFrame = field(default_factory=lambda: result("mappings"))
    data_docs: bytes = b""
    notes: list[str] = field(default_factory=list)
    sweeps: dict[str, tuple[Change, str]] = field(default_factory=dict)
    """For each sweep, the rows and the column that it varies."""


def from_files(scenario: Scenario, reading: Reading, workspace: Workspace, force: bool = False) -> Intake:
    """The very same files and mapped rows that passed with this code before are not validated again."""
    tables, rows = reading.tables, typed_tables(reading.tables)
    changes, refused = typed_changes(
        scenario, rows["periods"]["period"].drop_nulls().unique(maintain_order=True).to_list()
    )
    problems = reading.problems + refused
    files = [*reading.files.rows(), *(content.digest for content in reading.contents if content.schema == "mapped")]
    key = hashlib.sha256(
        json.dumps([code_version(), scenario.name, files, list(map(str, problems))]).encode()
    ).hexdigest()
    memo = workspace.cache / "passed" / f"{key[:32]}.json"
    network: Network | None
    if memo.exists() and not force:
        passed = json.loads(memo.read_bytes())
        network = Network(apply_changes(rows, changes)[0], scenario.keys.options)
        problems, page = [Problem(**problem) for problem in passed["problems"]], passed["page"]
    else:
        verified = verify(tables, reading.incomplete, changes, scenario.keys.options)
        problems += map(reading.mapped.blamed, verified.problems)
        network, page = verified.network, data_docs(scenario.name, verified.validated, problems)
        if not errors(problems):
            write_whole(memo, json.dumps({"problems": list(map(asdict, problems)), "page": page}).encode())
    notes = [*map(what_became, reading.counts.iter_rows(named=True)), *_repeats(rows)]
    intake = Intake(None, problems, reading.files, reading.counts, page.encode(), notes)
    if network and not errors(problems):
        try:
            network = _from_start(scenario, network, workspace, intake)
            places = [
                scenario.problem(("analyses", "sweeps", index), "")
                for index in range(len(scenario.keys.analyses.sweeps))
            ]
            intake.sweeps = _sweeps(scenario.settings, network, places)
            intake.network = network
        except InputError as error:
            intake.problems += error.problems
    return intake


def from_warehouse(run: StoredRun) -> Intake:
    network, docs = run.network(), run.workspace.data_docs(run.run_id)
    sweeps = _sweeps(run.settings, network, [Problem("")] * len(run.settings.analyses.sweeps))
    of_input = [problem for problem in run.problems if problem.file]
    return Intake(
        network, of_input, run["sources"], run["mappings"], docs.read_bytes() if docs.exists() else b"", sweeps=sweeps
    )


def of_file(path: Path, workspace: Workspace) -> tuple[Scenario, Intake]:
    scenario = load_scenario(path)
    return scenario, from_files(scenario, read_input(scenario), workspace)


def _repeats(rows: dict[str, pl.DataFrame]) -> list[str]:
    counts = {
        name: rows[name].height - rows[name].n_unique(table.keys) for name, table in INPUTS.items() if table.adds_up
    }
    return [
        f"{name}: {count:,} rows repeat the keys of another row, and were added up."
        for name, count in counts.items()
        if count
    ]


def _from_start(scenario: Scenario, network: Network, workspace: Workspace, intake: Intake) -> Network:
    start = scenario.keys.start
    if start is None:
        return network
    place = scenario.problem(("start",), "")
    period = match_periods([start.period], network.periods).get(start.period, start.period)
    if period not in network.position:
        raise InputError(
            replace(place, message=f"{quoted(period)} is not in periods.{did_you_mean(period, network.periods)}")
        )
    try:
        earlier = find_plan(workspace, start.plan)
    except InputError as error:
        raise InputError(replace(place, message=f"`start` needs an earlier plan. {error}")) from None
    if period not in earlier.periods:
        raise InputError(
            replace(
                place, message=f"The plan {earlier.label} has no period {quoted(period)}. Start at one of its periods."
            )
        )
    # A fixed first period is the state reached in it; a free one may still change the state of the day before.
    past = earlier.periods[: earlier.periods.index(period) + (network.options.first_period == "fixed")]
    cycles = network["periods"]["cycle"]
    if (at := network.position[period]) and cycles[at] == cycles[at - 1]:
        message = f"{period} lies within the cycle {quoted(cycles[at])}. Flexitime from before it is not carried over."
        intake.problems.append(replace(place, message=message, severity="warning"))
    origin = result("sources", [{"table_name": "start", "file": f"{earlier.label} (run {earlier.run_id})"}])
    intake.sources = pl.concat([intake.sources, origin])
    return rolled(network, period, earlier.tables(PLAN_TABLES), past, f"{place.file}:{place.row}")


def _sweeps(settings: Settings, network: Network, places: list[Problem]) -> dict[str, tuple[Change, str]]:
    """A sweep that names nothing, or a value that no file could hold, is refused before any solve."""
    targets, problems = {}, []
    for sweep, place in zip(settings.analyses.sweeps, places, strict=True):
        try:
            change, column = sweep_target(sweep, place, network.periods)
            values = sweep.values or sweep.between or ()
            trials = [replace(change, set={column.name: value}) for value in values]
            for trial in trials + [replace(change, scale={column.name: factor}) for factor in sweep.factors or ()]:
                for value in edited(network.stated, trial)[change.table][column.name].drop_nulls().unique():
                    fractional = column.type == "integer" and value % 1 and not sweep.factors
                    if (
                        not column.low <= value <= column.high
                        or (column.above_low and value == column.low)
                        or fractional
                    ):
                        raise change.refusal(
                            f"The sweep makes {column.name} {value:g}, and it must be {column.allowed}.", column.name
                        )
            targets[sweep.name] = (change, column.name)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return targets
