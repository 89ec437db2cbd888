"""How values pass from one asset to the next.

Within a run they are handed over in memory, so runs at once never meet. A step whose input was made by an earlier run
gets the stored value, and only if nothing before that value has changed since.
"""

from contextlib import closing
from typing import Any

import dagster as dg

from prodnet.pipelines.bundled import code_version
from prodnet.pipelines.runs.analyses import ANALYSES
from prodnet.pipelines.runs.order import Order
from prodnet.pipelines.scenario.locate import partition_key
from prodnet.pipelines.warehouse.stored import StoredRun, stored_run, stored_runs
from prodnet.pipelines.warehouse.values import Entry, Values
from prodnet.pipelines.warehouse.workspace import Workspace


def idle_steps(order: Order, trials: bool) -> set[str]:
    """The assets whose value is empty for a scenario."""
    used = {"exports": order.has_sources, "futures": bool(order.settings.hedge), "trials": trials}
    used |= {f"analysis/{name}": order.settings.asks_for(name) for name in ANALYSES}
    return {asset for asset, is_used in used.items() if not is_used}


class ValueManager(dg.IOManager):
    def __init__(self, workspace: Workspace, trials: bool) -> None:
        self.workspace, self._trials = workspace, trials
        self._stores: dict[str, Values] = {}
        self._held: dict[tuple[str, str], tuple[Any, Entry]] = {}
        """What this run has made or loaded, by partition and asset."""

    def handle_output(self, context: dg.OutputContext, obj: Any) -> None:
        partition, asset = context.asset_partition_key, context.asset_key.to_user_string()
        basis: dict[str, str] = {}
        for dep in context.asset_spec.deps:
            if held := self._held.get((partition, parent := dep.asset_key.to_user_string())):
                basis |= held[1].basis | {parent: held[1].token}
            elif parent.startswith("raw/") and (unchanged := self._store(partition).entry(parent)):
                basis[parent] = unchanged.token
        self._held[partition, asset] = obj, self._store(partition).save(asset, obj, basis, code_version())

    def load_input(self, context: dg.InputContext) -> Any:
        """An asset that has nothing to do for the scenario need not have run."""
        partition, asset = context.asset_partition_key, context.asset_key.to_user_string()
        if asset in idle_steps(self.fetch(partition, "scenario", Order), self._trials):
            return context.dagster_type.typing_type()
        return self.fetch(partition, asset, context.dagster_type.typing_type)

    def fetch(self, partition: str, asset: str, kind: Any) -> Any:
        if (partition, asset) not in self._held:
            self._held[partition, asset] = self._stored(partition, asset, kind)
        value, entry = self._held[partition, asset]
        tokens = entry.basis | {asset: entry.token}
        for (own, other), (_, known) in self._held.items():
            theirs = known.basis | {other: known.token} if own == partition else {}
            if changed := [name for name, token in tokens.items() if theirs.get(name, token) != token]:
                raise _refusal(asset, f"rests on another version of {changed[0]} than {other} does")
        return value

    def earlier(self, partition: str, asset: str, kind: Any) -> Any:
        """An asset's own stored value, if that was made from the very values that this run has. Otherwise None."""
        try:
            return self.fetch(partition, asset, kind)
        except dg.Failure:
            return None
        finally:
            self._held.pop((partition, asset), None)

    def close(self) -> None:
        for store in self._stores.values():
            store.free_unused()

    def _stored(self, partition: str, asset: str, kind: Any) -> tuple[Any, Entry]:
        store = self._store(partition)
        if (found := store.load(asset, kind)) is None:
            raise _refusal(asset, "is not stored for this scenario, or is damaged")
        if found[1].code_version != code_version():
            raise _refusal(asset, "was made by another release of prodnet")
        for name, token in found[1].basis.items():
            if (latest := store.entry(name)) and latest.token != token:
                raise _refusal(asset, f"is out of date, as {name} has changed since")
        return found

    def _store(self, partition: str) -> Values:
        if partition not in self._stores:
            self._stores[partition] = Values(self.workspace, partition)
        return self._stores[partition]


def _refusal(asset: str, why: str) -> dg.Failure:
    return dg.Failure(f"The asset {asset} {why}. Materialize it too, with what comes before it, or run plan_scenario.")


@dg.io_manager(
    required_resource_keys={"workspace", "run"}, description="JSON and Parquet, in the workspace's `values/`."
)
def value_manager(context: dg.InitResourceContext) -> Any:
    with closing(ValueManager(context.resources.workspace, context.resources.run.trials)) as values:
        yield values


@dg.input_manager(required_resource_keys={"record"}, description="The result tables of a published run.")
def published_plan(context: dg.InputContext) -> StoredRun:
    """This run's own plan, or else the scenario's latest."""
    record, key = context.resources.record, context.asset_partition_key
    own = stored_run(record.workspace, record.run_id)
    for run in [own] if own and own.has_plan else stored_runs(record.workspace):
        if run.has_plan and partition_key(run.name) == key:
            return run
    raise dg.Failure("The workspace has no plan of this scenario. Run plan_scenario first.")
