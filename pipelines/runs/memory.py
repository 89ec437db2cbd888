"""Refuse early a model that this machine cannot hold."""

from contextlib import suppress
from pathlib import Path

import polars as pl
import psutil

from prodnet.model.network.network import Network
from prodnet.model.network.origins import origins_of
from prodnet.model.problems import InputError, Problem

BYTES_PER_VARIABLE = 6000
"""The whole search, as measured on the benchmark's large network."""
BYTES_PER_VARIABLE_WITH_SITES_GIVEN = 2000
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_memory() -> int:
    sizes = [psutil.virtual_memory().total]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(file).read_text()))
    with suppress(AttributeError):  # not every system has such a limit
        sizes += [limit for limit in psutil.Process().rlimit(psutil.RLIMIT_AS) if limit > 0]
    return min(sizes)


def _variables(network: Network) -> int:
    plants, regions = network["plants"]["plant"].n_unique(), network["regions"].height
    lanes_per_demand = min(plants, network["deliveries"].n_unique(["plant", "region"]) / max(regions, 1))
    flows = network["routings"].height + network.transfer_lanes().height + plants * network["external"].height
    held = origins_of(network).present.rename({"plant": "from_plant"})
    further = held.filter(~pl.struct("product", "period", "from_plant").is_first_distinct())
    flows += network.transfer_lanes().join(further, on=["product", "period", "from_plant"]).height + held.height
    return round(flows + lanes_per_demand * network["demand"].height)


def fits_in_full(network: Network) -> bool:
    """Whether a plan from groups can be searched on with the real products."""
    return BYTES_PER_VARIABLE * _variables(network) <= machine_memory()


def require_memory(network: Network, grouped: Network | None, groups_asked: bool, futures: int = 0) -> None:
    variables = _variables(network) * max(futures, 1)
    needed = max(BYTES_PER_VARIABLE * _variables(grouped or network), BYTES_PER_VARIABLE_WITH_SITES_GIVEN * variables)
    if needed > (memory := machine_memory()):
        advice = "Plan on product groups (`aggregation: {groups: 16}`), or"
        if groups_asked:
            advice = "Even with product groups it is too large:" if grouped else "Too few products merge into groups:"
        advice = "Hedge over fewer futures, or" if futures else advice
        raise InputError(
            Problem(
                f"The model has about {variables:,} variables and needs about {needed / 1e9:,.1f} GB, and this machine "
                f"allows {memory / 1e9:,.1f} GB. {advice} use fewer periods, products or transfer lanes."
            )
        )
