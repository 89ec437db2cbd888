"""Run a scenario's analyses. One that fails costs a warning, never the plan."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import polars as pl

from model.analysis.limits import limits
from model.analysis.pareto import pareto
from model.analysis.robustness import robustness
from model.analysis.status_quo import status_quo
from model.analysis.stress import stress
from model.analysis.study import Findings, Study, Task
from model.analysis.sweeps import sweeps
from model.analysis.tornado import tornado
from model.frames import result
from model.planning.plan import Plan
from model.planning.planner import make_plan
from model.problems import InputError, Problem, errors
from model.settings import Pareto, Tornado
from pipelines.runs.intake import of_file
from pipelines.runs.reuse import reusable, stored_plan
from pipelines.runs.run import Run
from pipelines.scenario.locate import require_file, scenario_folder
from pipelines.scenario.scenario import Scenario
from validation.plans import vet
from validation.trials.trials import run_trials


@dataclass(frozen=True)
class Analysis:
    description: str
    tables: tuple[str, ...]
    perform: Callable[[Run, Study], Findings]


ANALYSES = {
    "limits": Analysis(
        "Shadow prices, slack and marginal costs. Comes with every plan.",
        ("limits", "marginal_costs"),
        lambda run, study: limits(study),
    ),
    "status_quo": Analysis(
        "The saving against leaving plants and segments as they are.",
        ("status_quo", "savings"),
        lambda run, study: status_quo(study),
    ),
    "sweeps": Analysis(
        "The best plan at each value of an input.",
        ("sweeps", "sweep_volumes"),
        lambda run, study: sweeps(study, run.intake.sweeps),
    ),
    "tornado": Analysis(
        "The inputs that matter most, and the regret of keeping the plan.",
        ("tornado",),
        lambda run, study: tornado(
            study,
            study.settings.analyses.tornado or Tornado(),
            run.tables.get("marginal_costs", result("marginal_costs")),
        ),
    ),
    "pareto": Analysis(
        "The trade between cost and proximity.",
        ("pareto",),
        lambda run, study: pareto(study, study.settings.analyses.pareto or Pareto()),
    ),
    "stress": Analysis("The loss of each plant or source in turn.", ("stress",), lambda run, study: stress(study)),
    "robustness": Analysis(
        "Each scenario's plants and segments under the others' data.",
        ("robustness",),
        lambda run, study: robustness(_rivals(run, study)),
    ),
}


def analyse(run: Run, name: str) -> list[str]:
    """Add an analysis to the run's tables, if it is asked for and not there yet. Returns its sentences."""
    plan, asked = run.audited_plan, run.settings.analyses.model_dump(mode="json").get(name, True)
    known = run.tables.get("findings", result("findings"))
    if not asked or known.filter(analysis=name).height:
        return known.filter(analysis=name)["sentence"].to_list()
    if name == "tornado":
        analyse(run, "limits")
    solver = run.settings.solver.model_dump(include={"gap", "time_limit"}) if name != "limits" else None
    request = hashlib.sha256(json.dumps([asked, solver, run.labels["currency"]], sort_keys=True).encode()).hexdigest()[
        :12
    ]
    # Robustness rests on other scenarios, which may have changed, so it is never reused.
    stored = (
        run.reused["findings"].filter(analysis=name, request=request)
        if run.reused and name != "robustness"
        else known.clear()
    )
    try:
        if run.reused and stored.height:
            findings = Findings(run.reused.tables(list(ANALYSES[name].tables)), stored["sentence"].to_list())
        else:
            solved: list[Plan] = []
            findings = ANALYSES[name].perform(run, _study(run, name, plan, solved))
            findings = replace(findings, sentences=[*findings.sentences, *_caveats(solved)])
    except Exception as error:
        run.problems.append(
            Problem(
                f"The analysis {name} failed, and the plan stands without it: {error or type(error).__name__}",
                "warning",
                column=name,
            )
        )
        findings = Findings({}, [f"The analysis {name} failed."], complete=False)
    except BaseException:
        run.publish_plan()
        raise
    rows = [
        {"analysis": name, "position": n, "sentence": text, "request": request if findings.complete else None}
        for n, text in enumerate(findings.sentences, 1)
    ]
    run.tables |= findings.tables | {
        "findings": pl.concat([run.tables.get("findings", known), result("findings", rows)])
    }
    return findings.sentences


def try_out(run: Run) -> pl.DataFrame:
    """The paper's validation trials."""
    with run.refusing():
        run.tables["trials"], warnings = run_trials(_study(run, "trials", Plan("no_solution"), []))
    run.problems += warnings
    return run.tables["trials"]


def _caveats(solved: list[Plan]) -> Iterator[str]:
    if cut_short := sum(plan.timed_out for plan in solved):
        yield f"The time limit ended {cut_short} of the {len(solved)} solves behind this, so better plans may exist."
    if errors_on_groups := [
        abs(plan.tables["aggregation"]["error"][0]) for plan in solved if "aggregation" in plan.tables
    ]:
        yield (
            "Plants and segments were chosen on product groups, whose estimates were off by up to "
            f"{max(errors_on_groups):.2%}."
        )


def _study(run: Run, name: str, plan: Plan, solved: list[Plan]) -> Study:
    """The plans that the study solves are added to `solved`."""
    counts = {"done": 0, "started": 0}

    def tick() -> None:
        counts["done"] += 1
        run.say(f"{name}: {counts['done']} of {counts['started']} solves")

    def side_by_side(tasks: Sequence[Task]) -> list[Any]:
        counts["started"] += len(tasks)
        results = run.solves.map(tasks, run.settings.solver.time_limit, tick)
        solved.extend(found for found in results if isinstance(found, Plan))
        return results

    run.say(name)
    return Study(run.network, run.settings, plan, side_by_side, run.solves.width, vet, run.labels["currency"])


def _rivals(run: Run, study: Study) -> dict[str, Study]:
    """The other scenarios as their files are now, each with its stored plan or a new one."""
    studies = {run.request.name: study}
    folder = run.origin.path.parent if isinstance(run.origin, Scenario) else scenario_folder()
    for reference in study.settings.analyses.robustness:
        scenario, intake = of_file(
            folder / reference if (folder / reference).is_file() else require_file(reference, folder), run.workspace
        )
        if scenario.name in studies:
            continue
        if intake.network is None:
            raise InputError(*errors(intake.problems)[:1])
        settings = scenario.settings.model_copy(update={"solver": study.settings.solver})
        stored = reusable(run.earlier_runs, scenario.name, intake.network.version(settings), settings.solver)
        plan = (
            stored_plan(stored, settings.solver)
            if stored
            else study.side_by_side([partial(make_plan, intake.network, settings)])[0]
        )
        if not plan.exists:
            raise InputError(Problem(f"The scenario {scenario.name} has no plan ({plan.status})."))
        vet(intake.network, plan)
        studies[scenario.name] = replace(study, network=intake.network, settings=settings, plan=plan)
    return studies
