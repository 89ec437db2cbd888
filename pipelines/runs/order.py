"""What a run is to plan: a scenario's file, or a stored version of it."""

from dataclasses import dataclass
from pathlib import Path

from prodnet.model.problems import InputError, Problem
from prodnet.model.settings import Settings
from prodnet.pipelines.scenario.scenario import Scenario, load_scenario
from prodnet.pipelines.warehouse.stored import StoredRun, stored_run
from prodnet.pipelines.warehouse.workspace import Workspace


@dataclass(frozen=True)
class Order:
    """It is stored, so it names the scenario's files and holds none of their text, which may have a password."""

    name: str
    settings: Settings
    description: str = ""
    currency: str = ""
    file: str | None = None
    hashes: tuple[str, ...] = ()
    """Of that file and the ones that it extends."""
    run_id: str | None = None
    """The stored run to reproduce, in place of a file."""
    folder: str | None = None
    """Where the file's paths start."""
    has_sources: bool = False

    def origin(self, workspace: Workspace) -> Scenario | StoredRun:
        if self.file is None:
            return require_run(workspace, str(self.run_id))
        scenario = load_scenario(Path(self.file))
        if order_of(scenario).hashes != self.hashes:
            message = "This file, or one that it extends, has changed since the asset `scenario` read it. Run it anew."
            raise InputError(Problem(message, file=scenario.path.name))
        return scenario


def order_of(origin: Scenario | StoredRun) -> Order:
    if isinstance(origin, StoredRun):
        record = origin.record
        return Order(origin.name, origin.settings, record["description"], record["currency"], run_id=origin.run_id)
    keys, hashes = origin.keys, tuple(document.sha256 for document in origin.documents)
    return Order(
        origin.name,
        origin.settings,
        keys.description,
        keys.currency,
        str(origin.path),
        hashes,
        None,
        str(origin.documents[0].folder),
        bool(keys.sources),
    )


def require_run(workspace: Workspace, run_id: str) -> StoredRun:
    if run := stored_run(workspace, run_id):
        return run
    raise InputError(Problem(f"The run {run_id} has been pruned, so its version cannot be planned again."))
