"""Run a scenario's analyses. One that fails costs a warning, never the plan."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from prodnet.model.analysis.decisions import decisions
from prodnet.model.analysis.horizon import extras, horizon
from prodnet.model.analysis.limits import limits
from prodnet.model.analysis.pareto import pareto
from prodnet.model.analysis.robustness import robustness
from prodnet.model.analysis.status_quo import status_quo
from prodnet.model.analysis.stress import stress
from prodnet.model.analysis.study import Findings, Study, Task
from prodnet.model.analysis.sweeps import sweeps
from prodnet.model.analysis.timing import timing
from prodnet.model.analysis.tornado import tornado
from prodnet.model.frames import result
from prodnet.model.network.currencies import sole_currency
from prodnet.model.network.network import Network
from prodnet.model.planning.plan import Plan
from prodnet.model.planning.planner import make_plan
from prodnet.model.problems import InputError, Problem, errors
from prodnet.model.settings import Pareto, Settings, Tornado
from prodnet.pipelines.runs.futures import checked_scenario
from prodnet.pipelines.runs.order import Order
from prodnet.pipelines.runs.record import Results
from prodnet.pipelines.runs.reuse import Done, Solved, key_of
from prodnet.pipelines.runs.solves import Solves
from prodnet.pipelines.runs.solving import Listener
from prodnet.pipelines.runs.stored_plans import stored_plan
from prodnet.pipelines.runs.sweeps import sweep_targets
from prodnet.pipelines.scenario.locate import require_file, scenario_folder
from prodnet.pipelines.scenario.scenario import load_scenario
from prodnet.validation.plans import vet
from prodnet.validation.trials.trials import run_trials


@dataclass(frozen=True)
class Analysis:
    description: str
    tables: tuple[str, ...]


ANALYSES = {
    "limits": Analysis("Shadow prices, slack and marginal costs. Comes with every plan.", ("limits", "marginal_costs")),
    "decisions": Analysis("What each opening and closing is worth, against its opposite.", ("decisions",)),
    "status_quo": Analysis(
        "The business case against leaving plants and segments as they are.",
        ("status_quo", "savings", "cash_flow", "business_case"),
    ),
    "horizon": Analysis("Whether the advice holds if the last period goes on.", ("horizon",)),
    "timing": Analysis("Each opening and closing of a plant, one period earlier and later.", ("timing",)),
    "sweeps": Analysis("The best plan at each value of an input.", ("sweeps", "sweep_volumes")),
    "tornado": Analysis("The inputs that matter most, and the regret of keeping the plan.", ("tornado",)),
    "pareto": Analysis("The trade between money and proximity or CO2.", ("pareto",)),
    "stress": Analysis("The loss of each plant or source in turn.", ("stress",)),
    "robustness": Analysis("Each scenario's plants and segments under the others' data.", ("robustness",)),
}


def analyse(
    names: Sequence[str],
    order: Order,
    network: Network,
    solved: Solved,
    done: Done,
    solves: Solves,
    say: Listener,
) -> Iterator[tuple[str, Results]]:
    """Each analysis as soon as it is done. One that the scenario does not ask for has no tables."""
    settings, asked = solved.settings, solved.settings.analyses
    currency = order.currency or sole_currency(network.tables)
    performers: dict[str, Callable[[Study], Findings]] = {
        "limits": limits,
        "decisions": decisions,
        "status_quo": status_quo,
        "horizon": horizon,
        "timing": timing,
        "sweeps": lambda study: sweeps(study, sweep_targets(settings, network)),
        "tornado": lambda study: tornado(study, asked.tornado or Tornado()),
        "pareto": lambda study: pareto(study, asked.pareto or Pareto()),
        "stress": stress,
        "robustness": lambda study: robustness(_rivals(order, study, Done(done.workspace))),
    }

    def perform(name: str) -> Findings:
        plans: list[Plan] = []
        findings = performers[name](_study(name, network, settings, solved.plan, currency, solves, say, plans))
        names_its_own = name in ("status_quo", "horizon") or not any(own.height for own in findings.tables.values())
        basis = [f"Money here is {network.calendar.basis}."] * (not names_its_own)
        return replace(findings, sentences=[*findings.sentences, *basis, *_caveats(plans)])

    def found(name: str) -> Results:
        if not settings.asks_for(name) or (name == "horizon" and not extras(network, settings)):
            return Results()
        request, tables = _request(name, network, settings, currency), list(ANALYSES[name].tables)
        # Robustness rests on other scenarios, which may have changed, so it is never reused.
        is_settled = name != "robustness"
        if not solves.hurry.is_set():
            results = _results(
                name, request, lambda: (is_settled and done.findings(solved, name, request, tables)) or perform(name)
            )
            if not solves.hurry.is_set():  # or its solves were cut short
                return results
        left_out = f"The run was stopped before the analysis {name} was done. Plan again to add it."
        return _results(name, request, lambda: Findings({}, [left_out], complete=False))

    return ((name, found(name)) for name in names)


def _request(name: str, network: Network, settings: Settings, currency: str) -> str:
    """A hash of all that an analysis of a given plan depends on."""
    asked = settings.analyses.model_dump(mode="json").get(name, True)
    beyond_the_plan = None if name == "limits" else [settings.solver.model_dump(), network.as_stated()]
    return key_of(asked, beyond_the_plan, currency, settings.co2_unit)[:12]


def _results(name: str, request: str, perform: Callable[[], Findings]) -> Results:
    problems = []
    try:
        findings = perform()
    except Exception as error:
        message = f"The analysis {name} failed, and the plan stands without it: {error or type(error).__name__}"
        problems.append(Problem(message, "warning", column=name))
        findings = Findings({}, [f"The analysis {name} failed."], complete=False)
    rows = [
        {"analysis": name, "position": n, "sentence": text, "request": request if findings.complete else None}
        for n, text in enumerate(findings.sentences, 1)
    ]
    return Results(findings.tables | {"findings": result("findings", rows)}, problems)


def try_out(network: Network, settings: Settings, currency: str, solves: Solves, say: Listener) -> Results:
    """The paper's validation trials."""
    table, warnings = run_trials(_study("trials", network, settings, Plan("no_solution"), currency, solves, say, []))
    return Results({"trials": table}, warnings)


def _caveats(solved: list[Plan]) -> Iterator[str]:
    if cut_short := sum(plan.timed_out for plan in solved):
        yield f"The time limit ended {cut_short} of this analysis's own solves, so it may have missed better plans."
    if any("aggregation" in plan.tables for plan in solved):
        yield "Plants and segments were chosen on product groups, so better ones may exist."


def _study(
    name: str,
    network: Network,
    settings: Settings,
    plan: Plan,
    currency: str,
    solves: Solves,
    say: Listener,
    solved: list[Plan],
) -> Study:
    """The plans that the study solves are added to `solved`."""
    counts = {"done": 0, "started": 0}

    def tick() -> None:
        counts["done"] += 1
        say(f"{name}: {counts['done']} of {counts['started']} solves")

    def side_by_side(tasks: Sequence[Task]) -> list[Any]:
        counts["started"] += len(tasks)
        results = solves.map(tasks, settings.solver.time_limit, tick)
        solved.extend(found for found in results if isinstance(found, Plan))
        return results

    say(name)
    return Study(network, settings, plan, side_by_side, vet, currency)


def _rivals(order: Order, study: Study, done: Done) -> dict[str, Study]:
    """The other scenarios as their files are now, each with its stored plan or a new one."""
    studies, folder = {order.name: study}, Path(order.folder) if order.folder else scenario_folder()
    for reference in study.settings.analyses.robustness:
        scenario = load_scenario(
            folder / reference if (folder / reference).is_file() else require_file(reference, folder)
        )
        if scenario.name in studies:
            continue
        checked, intake = checked_scenario(scenario, done)
        if checked is None:
            raise InputError(*errors(intake.problems)[:1])
        network, settings = checked.network, scenario.settings.model_copy(update={"solver": study.settings.solver})
        stored = done.plan(scenario.name, checked.version, settings.solver)
        if settings.hedge and not stored:
            raise InputError(Problem(f"The scenario {scenario.name} hedges, and has no current plan. Run it first."))
        plan = (
            stored_plan(stored, settings.solver)
            if stored
            else study.side_by_side([partial(make_plan, network, settings)])[0]
        )
        if not plan.exists:
            raise InputError(Problem(f"The scenario {scenario.name} has no plan ({plan.status})."))
        vet(network, plan)
        studies[scenario.name] = replace(study, network=network, settings=settings, plan=plan)
    return studies
