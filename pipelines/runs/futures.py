"""A hedge's futures: read and checked like any scenario, and matched with the one that hedges."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import polars as pl

from prodnet.model.frames import result, without
from prodnet.model.hedging.futures import Future, hedged_version
from prodnet.model.network.network import Network
from prodnet.model.network.states import STATE, site_name, states_of
from prodnet.model.problems import InputError, Problem, did_you_mean, errors, listed, quoted
from prodnet.model.settings import Settings
from prodnet.pipelines.runs.intake import Checked, Intake, of_scenario
from prodnet.pipelines.runs.reuse import Done
from prodnet.pipelines.scenario.futures import future_file
from prodnet.pipelines.scenario.scenario import Scenario, load_scenario
from prodnet.pipelines.warehouse.stored import StoredRun


@dataclass(frozen=True)
class Futures:
    members: list[Future] = field(default_factory=list)
    places: list[Problem] = field(default_factory=list)
    """Where the scenario names each."""
    until_place: Problem = field(default_factory=lambda: Problem(""))
    problems: list[Problem] = field(default_factory=list)
    sources: pl.DataFrame = field(default_factory=lambda: result("sources"))


def read_futures(origin: Scenario | StoredRun, done: Done) -> Futures:
    if isinstance(origin, StoredRun):
        members = origin.futures()
        return Futures(members, [Problem("")] * len(members))
    found, sources = Futures(until_place=origin.problem(("hedge", "until"), "")), [result("sources")]
    named: dict[str, str] = {}
    """Each currency that a future counts in, with the first that does."""
    for reference, probability in origin.keys.hedge.scenarios.items() if origin.keys.hedge else ():
        place = origin.problem(("hedge", "scenarios", reference), "")
        try:
            path = future_file(origin, reference)
        except InputError as error:
            found.problems.extend(error.problems)
            continue

        def label(file: str | None, folder: object = path.parent) -> str | None:
            return file and origin.label(f"{folder}/{file}")

        try:
            scenario = load_scenario(path)
            if why := _unfit(scenario, origin, found.members):
                found.problems.append(replace(place, message=f"The future {quoted(scenario.name)} {why}"))
                continue
            named = {scenario.keys.currency: scenario.name} | named
            checked, intake = of_scenario(as_a_future(scenario, origin), done)
            name, problems = scenario.name, intake.problems
        except InputError as error:
            checked, name, problems = None, reference, error.problems
        found.problems.extend(
            replace(problem, file=label(problem.file), message=f"{_within(name)}{problem.message}")
            for problem in problems
        )
        if checked:
            found.members.append(Future(name, probability, checked.network, ""))
            found.places.append(place)
            rows = [row | {"file": label(row["file"])} for row in intake.sources.to_dicts()]
            sources.append(
                result("sources", rows).with_columns(table_name=pl.lit(f"future.{name}.") + pl.col("table_name"))
            )
    if len(counted := [f"{quoted(name)} in {currency}" for currency, name in named.items() if currency]) > 1:
        message = f"The futures count in different currencies: {listed(counted)}. Use one `currency`."
        found.problems.append(origin.problem(("hedge", "scenarios"), message))
    return replace(found, sources=pl.concat(sources))


def with_futures(
    checked: Checked | None, intake: Intake, futures: Futures, settings: Settings
) -> tuple[Checked | None, Intake]:
    """The network with its futures, if they match it, and the intake with their problems and files."""
    if not settings.hedge:
        return checked, intake
    told = {(problem.file, problem.row, problem.message) for problem in intake.problems}
    problems = []
    for problem in futures.problems:  # futures share most of their files, and so their problems
        key = (problem.file, problem.row, problem.message.partition(_END)[2] or problem.message)
        problems += [problem] * (key not in told)
        told.add(key)
    if checked:
        problems += _mismatches(checked.network, futures, settings.hedge.until)
    sources = pl.concat([intake.sources, futures.sources])
    intake = replace(intake, problems=[*intake.problems, *problems], sources=sources)
    if not checked or errors(intake.problems):
        return None, intake
    members = [_bound(future, checked.network, settings) for future in futures.members]
    members.sort(key=lambda future: future.name)
    version = hedged_version(checked.version, settings.hedge, members, checked.network.periods)
    return Checked(checked.network, version, intake, tuple(members)), intake


def checked_scenario(scenario: Scenario, done: Done) -> tuple[Checked | None, Intake]:
    """With its futures, for a scenario that a run only looks at."""
    return with_futures(*of_scenario(scenario, done), read_futures(scenario, done), scenario.settings)


_END = "': "


def _within(name: str) -> str:
    return f"In the future {quoted(name)[:-1]}{_END}"


def as_a_future(future: Scenario, hedging: Scenario) -> Scenario:
    keys = {"options": hedging.keys.options, "objectives": hedging.settings.objectives}
    keys["currency"] = hedging.keys.currency or future.keys.currency
    return replace(future, keys=future.keys.model_copy(update=keys))


def _bound(future: Future, hedging: Network, settings: Settings) -> Future:
    """The hedging scenario's rules, and what it holds of a stored plan, bind whichever future comes."""
    own = future.network
    names = {rule.name for rule in own.constraints}
    rules = [
        rule.model_copy(update={"name": f"{rule.name} (of the hedge)"}) if rule.name in names else rule
        for rule in hedging.constraints
        if rule not in own.constraints
    ]
    design = pl.concat([without(own.design, hedging.design, STATE), hedging.design])
    network = replace(own, constraints=(*own.constraints, *rules), design=design)
    return replace(future, network=network, version=network.version(settings))


def _unfit(future: Scenario, hedging: Scenario, others: list[Future]) -> str | None:
    if future.keys.hedge:
        if "hedge" in future.documents[0].values:
            return "has a `hedge` itself. Name a plain scenario in its place."
        return "inherits a `hedge`. Extend a plain scenario there, or add an empty line `hedge:` to switch it off."
    if any(other.name == future.name for other in others):
        return "is named twice. Give each future its own `name`, or add up the probabilities."
    if len({future.keys.currency, hedging.keys.currency} - {""}) > 1:
        return f"counts in {future.keys.currency}, and this scenario in {hedging.keys.currency}. Use one `currency`."
    theirs, ours = future.keys.options, hedging.keys.options
    if apart := sorted(name for name in theirs.model_fields_set if getattr(theirs, name) != getattr(ours, name)):
        return (
            f"states another {listed(apart)} than this scenario. All futures take this scenario's `options`, so "
            "remove the setting there, or make it the same."
        )
    if "objectives" in future.keys.model_fields_set and future.keys.goals != hedging.settings.goals:
        goal, goals = hedging.settings.money_goal, listed(future.keys.goals)
        return f"pursues {goals}, but this hedge has only {goal}. Write `objectives: [{goal}]` in that future's file."
    return None


def _mismatches(network: Network, futures: Futures, until: str | None) -> Iterator[Problem]:
    if until and until not in network.periods:
        hint = did_you_mean(until, network.periods)
        yield replace(futures.until_place, message=f"`until` is {quoted(until)}, which is not in periods.{hint}")
    for future, place in zip(futures.members, futures.places, strict=True):
        theirs, ours = _sites(future.network), _sites(network)
        differences = [
            f"{verb} {listed(site_name(*site) for site in sites)}"
            for verb, sites in (
                ("lacks", [site for site in ours if site not in theirs]),
                ("adds", [site for site in theirs if site not in ours]),
            )
            if sites
        ]
        if future.network.periods != network.periods:
            differences = [f"has the periods {listed(future.network.periods, 12)}, not {listed(network.periods, 12)}"]
        elif future.network.calendar.repeats != network.calendar.repeats:
            differences.append("has other `repeats` in periods")
        if differences:
            message = (
                f"The future {quoted(future.name)} {', and '.join(differences)}. A future needs the same periods, "
                "plants, segments and allocations as the scenario that hedges."
            )
            yield replace(place, message=message)


def _sites(network: Network) -> dict[tuple[str, ...], None]:
    return dict.fromkeys(states_of(network.tables, network.periods).select(STATE[1:]).rows())
