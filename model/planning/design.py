"""A plan's design (which plants and segments are open when), in words."""

from collections.abc import Sequence

import polars as pl

from prodnet.model.frames import Tables
from prodnet.model.problems import listed

Event = tuple[str, str, str]
"""The site, `opens` or `closes`, and the period."""


def events(plan: Tables) -> list[Event]:
    """In time order. A segment that closes with its plant is not an event of its own."""
    plants, found = plan["plants"], []
    changed = pl.col("opened") | pl.col("closed")
    closing = set(plants.filter("closed").select("period", "plant").iter_rows())
    for row in pl.concat([plants.filter(changed), plan["segments"].filter(changed)], how="diagonal").iter_rows(
        named=True
    ):
        if row["segment"] is None or (row["period"], row["plant"]) not in closing:
            site = row["plant"] if row["segment"] is None else f"{row['plant']}'s {row['segment']}"
            found.append((site, "opens" if row["opened"] else "closes", row["period"]))
    order = plants["period"].unique(maintain_order=True).to_list()
    return sorted(found, key=lambda event: order.index(event[2]))


def same_sites(first: Tables, second: Tables) -> bool | None:
    """Whether they agree on the sites and periods that both know. None if there are none."""
    shared = [
        first[name].select(*keys, "is_open").join(second[name].select(*keys, other="is_open"), on=keys)
        for name, keys in (("plants", ["period", "plant"]), ("segments", ["period", "plant", "segment"]))
    ]
    return all((rows["is_open"] == rows["other"]).all() for rows in shared) if shared[0].height else None


def states_apart(before: Tables, after: Tables, period: str) -> list[str]:
    """The sites that `after` has otherwise in that period. A plant stands for its segments."""
    found, plants = [], set()
    for name, keys in (("plants", ["plant"]), ("segments", ["plant", "segment"])):
        old, new = (plan[name].filter(period=period).select(*keys, "is_open") for plan in (before, after))
        for plant, *segment, is_open, was_open in new.join(old, on=keys, maintain_order="left").iter_rows():
            if is_open != was_open and plant not in plants:
                plants |= set() if segment else {plant}
                states = "open in {}, not closed" if is_open else "closed in {}, not open"
                found.append("'s ".join([plant, *segment]) + " is " + states.format(period))
    return found


def described(plan: Tables) -> str:
    return "; ".join(f"{site} {verb} in {period}" for site, verb, period in events(plan)) or "no openings or closings"


def moves(plan: Tables, periods: Sequence[str] | None = None) -> list[str]:
    """Openings, closings and new qualifications in these periods, by default in all."""
    found = [(period, f"{site} {verb} in {period}") for site, verb, period in events(plan)]
    qualified = plan["allocations"].filter("qualified").group_by("period", "plant", maintain_order=True).agg("family")
    found += [(at, f"{plant} qualifies for {listed(names)} in {at}") for at, plant, names in qualified.iter_rows()]
    order = periods if periods is not None else plan["plants"]["period"].unique(maintain_order=True).to_list()
    return [words for period in order for at, words in found if at == period]


def differences(before: Tables, after: Tables) -> list[str]:
    """What `after` does otherwise, site by site."""
    old, new = events(before), events(after)
    found = []
    for site, verb in dict.fromkeys(event[:2] for event in [*new, *old]):
        was, now = ([event[2] for event in side if event[:2] == (site, verb)] for side in (old, new))
        if not now:
            found.append(f"{site} no longer {verb} in {listed(was)}")
        elif was != now:
            found.append(f"{site} {verb} in {listed(now)}" + (f" instead of {listed(was)}" if was else ""))
    return found
