"""From a scenario and its futures to the design that serves them best.

Each future's own best plan is needed for its regret. Those plans also give a first bound, and the design that the
scenario's own data would choose gives a first solution. Only what these leave open goes to the joint model.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from math import ceil, inf, isfinite
from typing import Any, Protocol

from prodnet.model.frames import Tables, attach, result
from prodnet.model.hedging.blindness import blind_periods, levels_of
from prodnet.model.hedging.futures import Design, Future, Goal, shared_periods
from prodnet.model.hedging.joint_model import conflicting, solve_together
from prodnet.model.hedging.outcome import hedge_tables
from prodnet.model.network.network import Network
from prodnet.model.network.states import STATE, states_of
from prodnet.model.planning.goals import Progress, Report
from prodnet.model.planning.infeasibility import explain
from prodnet.model.planning.plan import Plan, silent, solve_network
from prodnet.model.planning.restriction import Restriction
from prodnet.model.problems import Problem, listed, quoted
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.incumbent import ROUNDING, relative_gap
from prodnet.model.settings import Settings

_LEAST_SECONDS = 2
_FIRST_TRY, _SECOND_TRY = 0.15, 0.6
"""The shares of the time left for planning the futures under a given design."""


class Pool(Protocol):
    """Where independent solves run."""

    in_process: bool

    @property
    def width(self) -> int: ...

    def map(self, tasks: Sequence[Callable[[Deadline], Any]], seconds: float) -> list[Any]: ...


@dataclass(frozen=True)
class Hedged:
    plan: Plan
    """The scenario's own data under the hedged design, with the hedge's status, bound and tables."""
    design: Design | None = None
    of_futures: Sequence[tuple[Future, Plan, bool]] = ()
    """Every plan that a figure rests on, and whether it must have the hedged design."""


@dataclass(frozen=True)
class _Candidate:
    design: Design
    plans: list[Plan]
    """One for each future."""


def hedge(
    network: Network,
    futures: Sequence[Future],
    settings: Settings,
    pool: Pool,
    previous: Tables | None = None,
    report: Report = silent,
) -> Hedged:
    """The design of the `previous` plan stays while it meets the gap."""
    return _Hedging(network, futures, settings, pool, report).run(previous)


class _Hedging:
    def __init__(
        self, network: Network, futures: Sequence[Future], settings: Settings, pool: Pool, report: Report
    ) -> None:
        assert settings.hedge
        self.network, self.futures, self.settings, self.pool, self.report = network, futures, settings, pool, report
        self.goal = Goal(tuple(future.probability for future in futures), settings.hedge.risk)
        self.periods = shared_periods(settings.hedge, network.periods)
        self.blind = blind_periods(network, [future.network for future in futures], self.periods)
        self.shared = Design(states_of(network.tables, self.periods).select(STATE), levels_of(network, self.blind))
        self.started, self.version = time.monotonic(), network.version(settings)
        self.history: list[Progress] = []
        self.timed_out = False

    def run(self, previous: Tables | None) -> Hedged:
        self._tell(Progress(0, "each future alone", None, None, None))
        own, bests = self._own_bests(previous)
        if own.status == "infeasible" or any(plan.status == "infeasible" for plan in bests):
            return self._impossible_alone(own, bests)
        unhedged = self._under(self._design(own.tables), bests) if own.exists else None
        candidates, kept = [unhedged] if unhedged else [], None
        if previous and (design := self._design(previous)).states["is_open"].null_count() == 0:
            kept = unhedged if unhedged and design.equals(unhedged.design) else self._under(design, bests)
            candidates.append(kept)
        bound = self.goal([-inf if plan.floor is None else plan.floor for plan in bests])
        best = min((each for each in candidates if self._value(each) < inf), key=self._value, default=None)
        if relative_gap(self._value(best), bound) > self.settings.solver.gap:
            known, tell = best.plans if best else [], self._tell if self.pool.in_process else silent
            task = partial(solve_together, self.futures, self.shared, self.goal, self.settings, bests, known, tell)
            [together] = self._map([task], 0.85)
            if together.infeasible:
                return self._conflict()
            bound, self.timed_out = max(bound, together.bound), self.timed_out or together.timed_out
            if together.plans:
                best = _Candidate(self._design(together.plans[0].tables), together.plans)
        if kept and relative_gap(self._value(kept), bound) <= self.settings.solver.gap:
            best = kept
        if best is None:
            limit = self.settings.solver.time_limit
            message = f"No design for all futures was found in {limit:g} seconds. There may be one: raise --time-limit."
            return Hedged(Plan("no_solution", timed_out=True, problems=(Problem(message),)))
        return self._finished(
            own, bests, unhedged, best, bound, bool(kept and kept.design.states.equals(best.design.states))
        )

    def _own_bests(self, previous: Tables | None) -> tuple[Plan, list[Plan]]:
        """The scenario's own goes first, as the futures start from it."""
        others = {future.version: future.network for future in self.futures if future.version != self.version}
        share = 0.45 / (1 + ceil(len(others) / self.pool.width))
        [own] = self._solve([(self.network, Restriction(start=previous))], share)
        start = Restriction(start=own.tables or None, basis=own.basis)
        solved = self._solve([(network, start) for network in others.values()], 0.4)
        plans = dict(zip(others, solved, strict=True)) | {self.version: own}
        return own, [plans[future.version] for future in self.futures]

    def _under(self, design: Design, near: Sequence[Plan]) -> _Candidate:
        """A future that ran out of time with no plan gets more, as the joint model is slower still to find one."""
        networks = [future.network for future in self.futures]
        plans = self._held(design, list(zip(networks, near, strict=True)), _FIRST_TRY)
        if {plan.status for plan in plans if not plan.exists} == {"no_solution"}:
            lacking = [n for n, plan in enumerate(plans) if not plan.exists]
            again = self._held(design, [(networks[n], near[n]) for n in lacking], _SECOND_TRY)
            for n, plan in zip(lacking, again, strict=True):
                plans[n] = plan
        return _Candidate(design, plans)

    def _held(self, design: Design, pairs: Sequence[tuple[Network, Plan]], share: float) -> list[Plan]:
        """Solves each network with the design held, from its plan. An optimal plan that has the design is kept."""
        fits = [plan.exists and self._design(plan.tables).equals(design) for _, plan in pairs]
        todo = [n for n, (_, plan) in enumerate(pairs) if not fits[n] or plan.status != "optimal"]
        held = Restriction(states=design.states, levels=design.levels)
        starts = [replace(held, start=pairs[n][1].tables or None, basis=pairs[n][1].basis) for n in todo]
        plans = [plan for _, plan in pairs]
        solved = self._solve([(pairs[n][0], start) for n, start in zip(todo, starts, strict=True)], share)
        for n, plan in zip(todo, solved, strict=True):
            plans[n] = plans[n].under_bound_of(plan) if fits[n] and plans[n].net < plan.net else plan
        return plans

    def _finished(
        self, own: Plan, bests: list[Plan], unhedged: _Candidate | None, best: _Candidate, bound: float, kept: bool
    ) -> Hedged:
        """The joint model does not press on a future that hardly counts in its goal, so each is solved once more."""
        twin = next((n for n, future in enumerate(self.futures) if future.version == self.version), None)
        pairs = [(future.network, plan) for future, plan in zip(self.futures, best.plans, strict=True)]
        plans = self._held(best.design, [*pairs, *[(self.network, own)] * (twin is None)], 1)
        plan, hedged = plans[-1 if twin is None else twin], plans[: len(pairs)]
        if not plan.exists:
            return self._own_data_fails(plan, best.design)
        alone = hedged if unhedged and unhedged.design.equals(best.design) else unhedged.plans if unhedged else None
        value = self.goal([each.net for each in hedged])
        bound, gap = min(bound, value), relative_gap(value, bound)
        least, share = (bound + 0.0, gap) if isfinite(bound) else (None, None)
        self._tell(Progress(0, "hedge", value, least, share))
        tables = hedge_tables(self.futures, self.goal, self.periods, self.blind, hedged, bests, alone, own)
        plan = replace(
            plan,
            status="optimal" if gap <= self.settings.solver.gap + ROUNDING else "feasible",
            tables=plan.tables | tables | {"progress": result("progress", map(asdict, self.history))},
            hedge_objective=value + 0.0,
            bound=least,
            gap=share,
            search_gap=share,
            timed_out=self.timed_out,
            kept_design=kept,
            build_seconds=own.build_seconds,
            solve_seconds=time.monotonic() - self.started - own.build_seconds,
        )
        behind = {
            id(each): (future, each, group is hedged)
            for group in (bests, alone or (), hedged)
            for future, each in zip(self.futures, group, strict=False)
            if each.exists
        }
        return Hedged(plan, best.design, list(behind.values()))

    def _impossible_alone(self, own: Plan, bests: Sequence[Plan]) -> Hedged:
        failing = [future for future, plan in zip(self.futures, bests, strict=True) if plan.status == "infeasible"]
        cases = [(f"The future {quoted(future.name)} has no plan even alone. ", future.network) for future in failing]
        cases = [("", self.network)] if own.status == "infeasible" else cases
        causes = self._map([partial(explain, network) for _, network in cases], 1)
        problems = [
            replace(problem, message=opening * (not number) + problem.message)
            for (opening, _), found in zip(cases, causes, strict=True)
            for number, problem in enumerate(found)
        ]
        return Hedged(Plan("infeasible", problems=tuple(problems)))

    def _conflict(self) -> Hedged:
        [names] = self._map([partial(conflicting, self.futures, self.shared)], 1)
        message = (
            f"No one design up to {self.periods[-1]} serves the futures {listed(map(quoted, names), 50)} together. "
            f"{self._blindly}Set an earlier `until`, ease the rules that pull them apart, or leave one of them out."
        )
        return Hedged(Plan("infeasible", problems=(Problem(message, no_plan=True),)))

    def _own_data_fails(self, plan: Plan, design: Design) -> Hedged:
        if plan.status != "infeasible":
            message = "Time ran out before the scenario's own data was planned under the hedge. Raise --time-limit."
            return Hedged(replace(plan, problems=(Problem(message),)))
        message = (
            "The hedged design serves every future, but not this scenario's own data, which its result tables show. "
            f"{self._blindly}"
            "Give it the data of one of its futures, or add a future with that data: its probability may be 0."
        )
        [causes] = self._map([partial(explain, replace(self.network, design=design.states))], 1)
        causes = [cause for cause in causes if cause.table or not design.levels.height]
        return Hedged(replace(plan, problems=(Problem(message, no_plan=True), *causes)))

    @property
    def _blindly(self) -> str:
        held = self.shared.levels.height and self.blind[-1]
        return f"Up to {held} all have the same data, and so the same headcounts and stock. " if held else ""

    def _design(self, plan: Tables) -> Design:
        states = attach(self.shared.states, states_of(plan, self.periods), STATE)
        return Design(states, levels_of(self.network, self.blind, plan))

    def _value(self, candidate: _Candidate | None) -> float:
        return self.goal([plan.net for plan in candidate.plans]) if candidate else inf

    def _solve(self, cases: Sequence[tuple[Network, Restriction]], share: float) -> list[Plan]:
        tasks = [partial(solve_network, network, self.settings, restriction=kept) for network, kept in cases]
        plans: list[Plan] = self._map(tasks, share)
        self.timed_out |= any(plan.timed_out for plan in plans)
        return plans

    def _map(self, tasks: Sequence[Callable[[Deadline], Any]], share: float) -> list[Any]:
        """Together the tasks get that share of the time that is left."""
        left = self.settings.solver.time_limit - (time.monotonic() - self.started)
        waves = max(1, ceil(len(tasks) / self.pool.width))
        return self.pool.map(tasks, max(share * left / waves, _LEAST_SECONDS))

    def _tell(self, progress: Progress) -> None:
        progress = replace(progress, seconds=time.monotonic() - self.started)
        last = self.history[-1] if self.history else None
        if not last or (last.step, last.best, last.bound) != (progress.step, progress.best, progress.bound):
            self.history.append(progress)
            self.report(progress)
