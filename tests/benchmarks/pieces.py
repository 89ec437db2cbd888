"""Parts of the benchmark that no command isolates. Each prints one JSON line."""

import json
import os
import random
import sys
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from prodnet.model.settings import Solver


def timed(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def build_prodnet(path):
    import numpy as np

    from prodnet.model.formulation.build import build
    from prodnet.model.search.solvers.highs import Highs
    from tests.support import load

    def work():
        formulation = build(load(Path(path))[0])
        Highs(formulation.program, formulation.cost, np.arange(len(formulation.program.lazy)))

    return {"build_seconds": timed(work)}


def build_baseline(path):
    sys.path.insert(0, str(Path(__file__).parents[3] / "shared" / "bench"))
    import textbook

    def work():
        model, goals, _, _ = textbook.build(Path(path).parent / "data", {})
        model.goal = textbook.pe.Objective(expr=goals["cost"])
        textbook.Highs().set_instance(model)

    return {"build_seconds": timed(work)}


def grouping(folder):
    """Invented: 5,000 variants of 50 families, with 40 parts each, made in four plants over six periods."""
    from prodnet.model.planning.groups.grouping import group_products
    from tests.support import load, write_network

    rng, plants, regions = random.Random(1), "ABCD", "WXYZ"
    finals, components, materials = (
        [f"{letter}{n}" for n in range(count)] for letter, count in (("F", 5000), ("C", 400), ("M", 1000))
    )
    pools = [rng.sample(components + materials, 60) for _ in range(50)]

    def table(header, rows):
        return "\n".join([header, *(",".join(map(str, row)) for row in rows)])

    links = [(p, part, rng.randint(1, 4)) for n, p in enumerate(finals) for part in rng.sample(pools[n % 50], 40)]
    tables = {
        "periods": table("period", ([year] for year in range(2027, 2033))),
        "plants": table("plant", plants),
        "regions": table("region", regions),
        "segments": table("plant,segment,capacity_hours,fixed_cost", ((u, "line", 1e6, 4e7) for u in plants)),
        "products": table(
            "product,kind",
            ((p, {"F": "final", "C": "component", "M": "material"}[p[0]]) for p in finals + components + materials),
        ),
        "bom": table(
            "parent,child,quantity", links + [(p, m, 1) for p in components for m in rng.sample(materials, 4)]
        ),
        "supply": table(
            "supplier,product,unit_cost", (("S", m, round(rng.lognormvariate(2, 1.5), 2)) for m in materials)
        ),
        "routings": table(
            "plant,segment,product,hours_per_unit",
            ((u, "line", p, rng.randint(2, 40)) for u in plants for p in finals + components),
        ),
        "demand": table("product,region,quantity", ((p, r, rng.randint(1, 9)) for p in finals for r in regions)),
        "deliveries": table("plant,region,unit_cost", ((u, r, 50) for u in plants for r in regions)),
        "transfers": table("from_plant,to_plant,unit_cost", ((u, v, 5) for u in plants for v in plants if u != v)),
    }
    network, settings = load(write_network(Path(folder), "aggregation: {groups: 16}", tables))
    return {"seconds": timed(lambda: group_products(network, settings.aggregation))}


def write_demand(folder, count):
    from tests.support import write_network

    lines = "".join(f"007,{('NA', 'Asia')[n % 2]},{2027 + n // 2 % 2},0.{n % 9973:06d}\n" for n in range(int(count)))
    write_network(Path(folder), demand=f"product,region,period,quantity\n{lines}")
    return {}


def solve(path, gap, seconds, until=None, priced=False):
    """Build and solve as a run does, only `until` a step begins."""
    from prodnet.model.formulation.builder import empty_model
    from prodnet.model.planning.planner import make_plan
    from prodnet.model.search.deadline import Deadline
    from prodnet.pipelines.runs.solves import cores
    from prodnet.validation.plans import breaches
    from tests.support import load

    empty_model()
    network, settings = load(Path(path))
    settings = settings.model_copy(update={"solver": Solver(gap=float(gap), time_limit=float(seconds))})
    deadline, started, first = Deadline.for_seconds(float(seconds), cores()), time.perf_counter(), []

    def watch(progress):
        if progress.best is not None and not progress.step.startswith("groups"):
            first.append(time.perf_counter() - started)
        if until and progress.step.startswith(until):
            deadline.stopped.set()

    plan = make_plan(network, settings, deadline, report=watch, prove=True)
    found = {
        key: getattr(plan, key) for key in ("status", "total_cost", "bound", "gap", "build_seconds", "plants_settled")
    }
    found |= {"solve_seconds": time.perf_counter() - started - plan.build_seconds, "first": min(first, default=None)}
    assert not plan.exists or not breaches(network, plan)
    return found | (_prices(network, settings, plan) if priced else {})


def plain_highs(path, gap, seconds):
    """HiGHS with its own defaults, on the model that `prodnet export` writes. Writing the file is not counted."""
    import highspy

    from prodnet.model.formulation.build import build
    from prodnet.model.formulation.builder import empty_model
    from tests.support import load

    empty_model()
    network, settings = load(Path(path))
    started, formulation = time.perf_counter(), build(network, named=True)
    formulation.linopy.minimise(formulation.goals[settings.money_goal])
    built, file, highs = time.perf_counter() - started, Path(path).with_suffix(".mps"), highspy.Highs()
    formulation.linopy.model.to_file(file, progress=False)
    highs.silent()
    highs.readModel(str(file))
    highs.setOptionValue("mip_rel_gap", float(gap))
    highs.setOptionValue("time_limit", float(seconds))
    found, info = {"build_seconds": built, "solve_seconds": timed(highs.run)}, highs.getInfo()
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return found
    return found | {"total_cost": info.objective_function_value, "bound": info.mip_dual_bound, "gap": info.mip_gap}


def _prices(network, settings, plan):
    from prodnet.model.analysis.limits import limits
    from prodnet.model.analysis.study import Study
    from prodnet.pipelines.runs.solves import LocalSolves, cores
    from prodnet.validation.plans import vet

    study, found = Study(network, settings, plan, lambda tasks: LocalSolves(cores()).map(tasks, 600), vet), []
    seconds = timed(lambda: found.append(limits(study).tables))
    prices = found[0]["limits"]["shadow_price"]
    return {"prices": f"{len(prices):,} shadow prices in {seconds:.0f} s, {prices.null_count()} blank"}


def stages(path, count):
    """The solves for the groups, and for the real products within their design, again and again."""
    runs = [solve(path, 0.005, 120, until="proof") for _ in range(int(count))]
    return {"times": [run["build_seconds"] + run["solve_seconds"] for run in runs]}


def closings(path, seconds):
    """The relaxation with each plant closed in turn, from the root's basis. Some of these have no plan."""
    import numpy as np

    from prodnet.model.formulation.build import build
    from prodnet.model.search.deadline import Deadline, OutOfTimeError
    from prodnet.model.search.lp.simplex import Relaxation
    from prodnet.model.search.scaling import normalised, unit_of
    from tests.support import load

    formulation = build(load(Path(path))[0])
    program = formulation.program.with_singletons_as_bounds()
    lp = Relaxation(program, normalised(formulation.cost, unit_of(formulation.cost)))
    deadline = Deadline.for_seconds(600)
    root = lp.tightened(lp.solve(program.lower, program.upper, deadline), deadline)

    def close(column):
        upper = np.where(np.arange(program.size) == column, 0, program.upper)
        lp.resume(root)
        with suppress(OutOfTimeError):
            lp.solve(program.lower, upper, Deadline.for_seconds(float(seconds)), lp.ceiling(root.x))

    columns = program.undecided_plant_states
    return {"times": [timed(partial(close, column)) for column in columns[root.x[columns] > 0.5]]}


def _solved(path, gap=0.01):
    from prodnet.model.analysis.study import Study
    from prodnet.model.planning.planner import make_plan
    from prodnet.model.search.deadline import Deadline
    from prodnet.pipelines.runs.solves import LocalSolves, cores
    from prodnet.validation.plans import vet
    from tests.support import load

    network, settings = load(Path(path))
    settings = settings.model_copy(update={"solver": Solver(gap=gap)})

    def alone(changed, *restriction):
        prove = not restriction and settings.aggregation.groups is not None
        return make_plan(changed, settings, Deadline.for_seconds(600, cores()), *restriction, prove=prove)

    return Study(network, settings, alone(network), lambda tasks: LocalSolves(cores()).map(tasks, 600), vet), alone


def sweep(path):
    """Wages at one plant from 0.7 to 1.3 times, against solving and auditing each point from nothing on all cores."""
    from prodnet.model.analysis.sweeps import sweeps, varied
    from prodnet.model.network.changes import Change
    from prodnet.model.settings import Analyses

    study, alone = _solved(path)
    factors, change = [0.7 + n / 15 for n in range(10)], Change("workers", where={"plant": ["plant1"]})
    asked = Analyses(sweeps=[{"name": "s", "table": "workers", "column": "hourly_cost", "factors": factors}])
    study = replace(study, settings=study.settings.model_copy(update={"analyses": asked}))
    networks = (varied(study.network, replace(change, scale={"hourly_cost": factor})) for factor in factors)
    return {
        "sweep": timed(lambda: sweeps(study, {"s": (change, "hourly_cost")})),
        "cold": timed(lambda: [study.vet(network, alone(network)) for network in networks]),
    }


def replan(path, gap):
    from prodnet.model.analysis.sweeps import varied
    from prodnet.model.network.changes import Change
    from prodnet.model.planning.restriction import Restriction

    study, alone = _solved(path, float(gap))
    grown = varied(study.network, Change("demand", scale={"quantity": 1.05}))
    return {
        "cold": timed(lambda: alone(grown)),
        "warm": timed(lambda: alone(grown, Restriction(start=study.plan.tables))),
    }


def decisions(path, gap=0.01):
    from prodnet.model.analysis.decisions import decisions

    (study, alone), found = _solved(path, float(gap)), []
    seconds = timed(lambda: found.append(decisions(study).tables["decisions"]))
    counts = {"count": found[0].height, "proven": int(found[0]["proven"].sum())}
    counts["unfinished"] = int((~found[0]["status"].is_in(["optimal", "infeasible"])).sum())
    return {"plan": timed(lambda: alone(study.network)), "decisions": seconds} | counts


def hedge(path, count):
    """Futures whose regional demand, wages and freight lie between 30% less and 15% more."""
    from prodnet.model.hedging.hedge import hedge
    from prodnet.pipelines.runs.solves import LocalSolves, cores
    from prodnet.pipelines.scenario.scenario import load_scenario
    from tests.benchmarks.choices import with_futures
    from tests.support import futures_of

    study, alone = _solved(path)
    scenario = load_scenario(with_futures(Path(path), random.Random(1), int(count)))
    settings, futures = study.settings.model_copy(update={"hedge": scenario.keys.hedge}), futures_of(scenario).members
    plan = hedge(study.network, futures, settings, LocalSolves(cores())).plan
    seconds = plan.build_seconds + plan.solve_seconds
    return {"plan": timed(lambda: alone(study.network)), "hedge": seconds, "gap": plan.gap}


def own_hedge(path, seconds):
    """To the optimum, over the scenario's own futures."""
    from prodnet.model.hedging.hedge import hedge
    from prodnet.pipelines.runs.solves import LocalSolves, cores
    from prodnet.pipelines.scenario.scenario import load_scenario
    from tests.support import futures_of, load

    network, settings = load(Path(path))
    settings = settings.model_copy(update={"solver": Solver(gap=0, time_limit=float(seconds))})
    plan = hedge(network, futures_of(load_scenario(Path(path))).members, settings, LocalSolves(cores())).plan
    return {"seconds": plan.build_seconds + plan.solve_seconds, "gap": plan.gap}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])), flush=True)
    os._exit(0)
