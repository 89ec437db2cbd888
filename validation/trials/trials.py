"""All three trials, as a result table."""

from dataclasses import asdict, replace

import polars as pl

from prodnet.model.analysis.study import Study
from prodnet.model.frames import result
from prodnet.model.problems import SHOWN, Problem, with_count
from prodnet.model.settings import Aggregation, Objective
from prodnet.validation.trials.case import the_case
from prodnet.validation.trials.common import untaxed
from prodnet.validation.trials.extremes import extreme_values
from prodnet.validation.trials.products import each_product_alone

_LEAST_GAP = 0.02
"""The trials test behaviour, and allow for their gaps, so they need no exact optimum."""


def run_trials(study: Study) -> tuple[pl.DataFrame, list[Problem]]:
    """The outcomes, and a warning for each that failed."""
    study = replace(study, network=study.network.without_design().in_one_currency())
    plain = study.settings.model_copy(
        update={"objectives": (Objective(name="cost"),), "aggregation": Aggregation(), "hedge": None}
    )
    quick = plain.model_copy(
        update={"solver": plain.solver.model_copy(update={"gap": max(plain.solver.gap, _LEAST_GAP)})}
    )
    outcomes = [
        *each_product_alone(replace(study, settings=quick)),
        *the_case(replace(study, settings=plain.model_copy(update={"objectives": study.money_alone}))),
        *extreme_values(replace(study, network=untaxed(study.network), settings=quick)),
    ]
    failed = [outcome for outcome in outcomes if outcome.passed is False]
    warnings = [
        Problem(
            (
                f"The trial {o.trial} failed for {o.subject}: "
                f"'{o.measure}' should be {o.expected:g}, and is {o.found:g}. {o.note}"
            ).strip(),
            "warning",
        )
        for o in failed[:SHOWN]
    ]
    rows = [
        asdict(outcome)
        | {key: None if (value := getattr(outcome, key)) is None else float(value) for key in ("expected", "found")}
        for outcome in outcomes
    ]
    return result("trials", rows), with_count(warnings, len(failed))
