"""A scenario's `design`: plants, segments and allocations as a stored plan has them."""

from prodnet.model.formulation.builder import Builder
from prodnet.model.formulation.repairs import Remedy, Repair
from prodnet.model.frames import conform
from prodnet.model.network.states import KINDS, NO_STATES, STATE

_WORDS = {
    "plants": "{plant} is {state}",
    "segments": "{plant}'s {segment} is {state}",
    "allocations": "{plant} is {qualified} for {family}",
}


def add_held_design(b: Builder) -> None:
    if not b.network.design.height:
        return
    for table, family in KINDS.items():
        own = conform(b[family], {key: NO_STATES.schema[key] for key in STATE}).with_columns(b[family]["variable"])
        held = own.join(b.network.design, on=STATE, nulls_equal=True, maintain_order="left")
        repair = Repair(Remedy.HELD, table, None, _WORDS[table] + ", against the `design` that is held")
        b.add_limit(f"design_{table}", held, STATE, "=", "is_open", repair=repair)
