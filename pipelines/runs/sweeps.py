"""What a scenario's sweeps vary."""

from collections.abc import Sequence
from dataclasses import replace

from prodnet.model.analysis.sweeps import varied
from prodnet.model.network.changes import Change, edited
from prodnet.model.network.network import Network
from prodnet.model.problems import InputError, Problem
from prodnet.model.settings import Settings
from prodnet.pipelines.scenario.changes import sweep_target
from prodnet.validation.checks.intentions import goal_errors
from prodnet.validation.checks.investment import consistency_checks
from prodnet.validation.validator import Validator


def sweep_targets(
    settings: Settings, network: Network, places: Sequence[Problem] = ()
) -> dict[str, tuple[Change, str]]:
    """The rows and the column of each. One that names nothing, or a value that no file could hold, is refused."""
    sweeps, targets, problems = settings.analyses.sweeps, {}, []
    for sweep, place in zip(sweeps, places or [Problem("")] * len(sweeps), strict=True):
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
                        or (column.below_high and value == column.high)
                        or fractional
                    ):
                        raise change.refusal(
                            f"The sweep makes {column.name} {value:g}, and it must be {column.allowed}.", column.name
                        )
                if change.table in ("periods", "plants", "sales", "discounts"):
                    _require_sound(varied(network, trial), settings, change)
            targets[sweep.name] = (change, column.name)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return targets


def _require_sound(point: Network, settings: Settings, change: Change) -> None:
    checks = consistency_checks(point) if change.table in ("periods", "discounts") else ()
    if found := [*goal_errors(point, settings), *Validator().validate("A sweep's point", checks)]:
        raise change.refusal(f"A point of this sweep is not allowed. {found[0].message}")
