"""For a scenario whose files are as they were, a command materializes only what follows from its stored network."""

import hashlib
from contextlib import suppress
from pathlib import Path

import dagster as dg

from prodnet.model.planning.groups.grouping import Grouping
from prodnet.model.problems import InputError
from prodnet.pipelines.assets.analyses import ANALYSIS_KEYS
from prodnet.pipelines.assets.resources import Flags
from prodnet.pipelines.assets.results import KEYS
from prodnet.pipelines.assets.storage import ValueManager
from prodnet.pipelines.runs.intake import Checked
from prodnet.pipelines.runs.order import Order, order_of
from prodnet.pipelines.runs.record import Results
from prodnet.pipelines.runs.reuse import reusable
from prodnet.pipelines.scenario.scenario import Scenario, load_scenario
from prodnet.pipelines.tables.folder import data_files
from prodnet.pipelines.warehouse.stored import stored_runs

AFTER_NO_CHANGE = [dg.AssetKey("plan"), *ANALYSIS_KEYS.values(), KEYS["runs"], dg.AssetKey("report")]
"""The run is published whole all the same. Its other tables are those that their assets already show."""


def is_unchanged(values: ValueManager, partition: str, path: Path, flags: Flags) -> bool:
    """If so, `values` now holds what that rests on, whatever other runs store meanwhile."""
    with suppress(InputError, OSError, dg.Failure):
        scenario = load_scenario(path)
        # A mapping may read a database or today's date, and the other keys follow other plans and files.
        keys = scenario.keys
        if flags.force or flags.trials or keys.sources or keys.start or keys.design or keys.hedge:
            return False
        if values.fetch(partition, "scenario", Order) != order_of(scenario):
            return False
        checked = values.fetch(partition, "network", Checked)
        values.fetch(partition, "product_groups", Grouping)
        latest, solver = stored_runs(values.workspace, scenario.name)[:1], flags.applied(scenario.settings).solver
        return (
            _hashes(scenario) == set(checked.intake.sources.select("file", "sha256").iter_rows())
            and not values.fetch(partition, "trials", Results).tables
            and reusable(latest, scenario.name, checked.version, solver) is not None
        )
    return False


def _hashes(scenario: Scenario) -> set[tuple[str, str]]:
    found = {(document.file, document.sha256) for document in scenario.documents}
    for path in data_files(scenario.data) if scenario.data else ():
        with path.open("rb") as file:
            found.add((scenario.label(path), hashlib.file_digest(file, "sha256").hexdigest()))
    return found
