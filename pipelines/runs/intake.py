"""From a scenario's files, or from a stored version of it, to a checked network."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace

import polars as pl

from prodnet.model.frames import result
from prodnet.model.hedging.futures import Future
from prodnet.model.network.applying import apply_changes, with_calendar
from prodnet.model.network.expand import summed_repeats
from prodnet.model.network.network import Network
from prodnet.model.network.rolling import NO_CHANGES
from prodnet.model.problems import InputError, Problem, errors, listed
from prodnet.model.settings import Settings
from prodnet.pipelines.runs.held_design import HeldDesign, with_design
from prodnet.pipelines.runs.reading import Reading, read_input, what_became
from prodnet.pipelines.runs.reuse import Done, key_of
from prodnet.pipelines.runs.rolling import Start, from_start, start_of
from prodnet.pipelines.runs.sweeps import sweep_targets
from prodnet.pipelines.scenario.changes import typed_changes
from prodnet.pipelines.scenario.scenario import Scenario
from prodnet.pipelines.scenario.sentences import in_sentences
from prodnet.pipelines.warehouse.contents import Content
from prodnet.pipelines.warehouse.stored import StoredRun
from prodnet.pipelines.warehouse.workspace import Workspace
from prodnet.validation.checks.intentions import goal_errors, goal_warnings, rule_problems
from prodnet.validation.data_docs import data_docs
from prodnet.validation.rows import Rows
from prodnet.validation.verify import typed_tables, verify

_LONG = 200_000


@dataclass(frozen=True)
class Intake:
    network: Network | None = None
    """None if any problem is an error."""
    problems: list[Problem] = field(default_factory=list)
    sources: pl.DataFrame = field(default_factory=lambda: result("sources"))
    mappings: pl.DataFrame = field(default_factory=lambda: result("mappings"))
    data_docs: str = ""
    notes: list[str] = field(default_factory=list)
    contents: list[Content] = field(default_factory=list)
    """The raw and the mapped rows, for the warehouse."""
    start: Start | None = None
    sweep_places: list[Problem] = field(default_factory=list)
    changes_used: pl.DataFrame = field(default_factory=NO_CHANGES.clone)
    """Before the start, which a later start from this plan must count too."""
    rule_places: list[Problem] = field(default_factory=list)
    """Empty for a stored version, whose rules have passed."""
    design: HeldDesign | None = None
    changes: pl.DataFrame = field(default_factory=lambda: result("changes"))


@dataclass(frozen=True)
class Checked:
    """A network that is fit to plan with, and where it came from."""

    network: Network
    version: str
    intake: Intake
    futures: tuple[Future, ...] = ()


def from_files(scenario: Scenario, reading: Reading, done: Done) -> Intake:
    """The very same files and mapped rows that passed with this code before are not validated again."""
    tables = {name: _summed_if_long(own) for name, own in reading.tables.items()}
    rows = typed_tables(tables)
    changes, refused = typed_changes(
        scenario, rows["periods"]["period"].drop_nulls().unique(maintain_order=True).to_list()
    )
    problems = reading.problems + refused
    stated = [scenario.keys.options.model_dump(mode="json"), scenario.keys.currency]  # a future takes its hedge's
    files = [*reading.files.rows(), *(content.digest for content in reading.contents if content.schema == "mapped")]
    key, answers = key_of(scenario.name, stated, files, list(map(str, problems))), done.checks(scenario.name)
    network: Network | None
    if key in answers:
        passed = json.loads(answers[key])
        network = Network(apply_changes(rows, changes)[0], scenario.keys.options)
        problems, page = [Problem(**problem) for problem in passed["problems"]], passed["page"]
    else:
        verified = verify(tables, reading.incomplete, changes, scenario.keys.options, scenario.keys.currency, answers)
        problems += map(reading.mapped.blamed, verified.problems)
        network, page = verified.network, data_docs(scenario.name, verified.validated, problems, reading.files.rows())
        if not errors(problems):
            answers[key] = json.dumps({"problems": list(map(asdict, problems)), "page": page})
    notes = [*map(what_became, reading.counts.iter_rows(named=True)), *_repeats(reading.tables, rows)]
    problems += _left_out_by_a_hedge(scenario)
    network, design = None if errors(problems) else network, scenario.keys.design
    return Intake(
        network,
        problems,
        reading.files,
        reading.counts,
        page,
        notes,
        reading.contents,
        start_of(scenario, network, changes) if network else None,
        [scenario.problem(("analyses", "sweeps", index), "") for index in range(len(scenario.keys.analyses.sweeps))],
        rule_places=scenario.rule_places,
        design=HeldDesign(design.plan, design.until, scenario.problem(("design",), "")) if design else None,
        changes=in_sentences(with_calendar(rows, changes) if network else changes),
    )


def from_warehouse(run: StoredRun) -> Intake:
    docs, of_input = run.workspace.data_docs(run.run_id), [problem for problem in run.problems if problem.file]
    page = docs.read_text(encoding="utf-8") if docs.exists() else ""
    intake = Intake(run.network(), of_input, run["sources"], run["mappings"], page)
    return replace(intake, changes_used=run.changes_used(), changes=run["changes"])


def settled(intake: Intake, settings: Settings, workspace: Workspace) -> tuple[Checked | None, Intake]:
    """The network from its start on, if that, its rules and sweeps are sound, and the intake with all problems."""
    if (network := intake.network) is None:
        return None, intake
    network = replace(network, constraints=settings.constraints)
    doubts = [problem for problem in goal_warnings(network, settings) if problem not in intake.problems]
    intake = replace(intake, network=None, problems=[*intake.problems, *doubts])
    try:
        if refused := [*rule_problems(network, intake.rule_places), *goal_errors(network, settings)]:
            raise InputError(*refused)
        if intake.start:
            later = from_start(intake.start, network, workspace)
            network, sources = later.network, pl.concat([intake.sources, later.source])
            intake = replace(intake, sources=sources, changes_used=later.changes_used)
            intake = replace(intake, problems=[*intake.problems, *later.warnings])
        if intake.design:
            network, source, warnings = with_design(intake.design, network, workspace)
            intake = replace(
                intake, problems=[*intake.problems, *warnings], sources=pl.concat([intake.sources, source])
            )
        sweep_targets(settings, network, intake.sweep_places)
    except InputError as error:
        return None, replace(intake, problems=[*intake.problems, *error.problems])
    return Checked(network, network.version(settings), intake), intake


def of_scenario(scenario: Scenario, done: Done) -> tuple[Checked | None, Intake]:
    """All steps from the files to the network, for a scenario that a run only looks at."""
    return settled(from_files(scenario, read_input(scenario), done), scenario.settings, done.workspace)


def _left_out_by_a_hedge(scenario: Scenario) -> Iterator[Problem]:
    stated, used = scenario.keys, scenario.settings
    if stated.goals != used.goals:
        goal, others = used.money_goal, listed(name for name in stated.goals if name != used.money_goal)
        message = (
            f"A hedge has {goal} as its only goal, and cannot pursue {others}. Write `objectives: [{goal}]`, and state "
            "what else matters as a constraint, or for CO2 as a co2_cap or a co2_price."
        )
        yield scenario.problem(("objectives",), message)
    if stated.aggregation.groups != used.aggregation.groups:
        message = "A hedge is solved for the real products, so the groups are left out. Write `aggregation: none`."
        yield replace(scenario.problem(("aggregation",), message), severity="warning")


def _summed_if_long(rows: Rows) -> Rows:
    """Millions of order lines have few keys. Where every cell is sound, checking their sums finds the same."""
    if rows.name not in ("demand", "history") or rows.typed.height < _LONG:
        return rows
    if any(reasons.count() for reasons in rows.unreadable) or rows.typed["quantity"].null_count():
        return rows
    typed = summed_repeats(rows.table, rows.typed)
    written = typed[rows.written.columns]
    return replace(rows, typed=typed, unreadable=rows.unreadable.head(typed.height), written=written)


def _repeats(read: dict[str, Rows], rows: dict[str, pl.DataFrame]) -> list[str]:
    counts = {
        name: own.typed.height - rows[name].n_unique(own.table.keys) for name, own in read.items() if own.table.adds_up
    }
    return [
        f"{name}: {count:,} rows repeat the keys of another row, and were added up."
        for name, count in counts.items()
        if count
    ]
