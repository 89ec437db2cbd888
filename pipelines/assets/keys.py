"""The keys of raw and mapped tables. Which of them exist follows from the scenarios' mappings."""

import hashlib
import re

import dagster as dg

from prodnet.model.schema.inputs import INPUTS
from prodnet.pipelines.mapping.lineage import TYPED, Lineage

RAW = {name: dg.AssetKey(["raw", name]) for name in INPUTS}


def raw_key(name: str) -> dg.AssetKey:
    """An export that is named like an input table shares its asset."""
    name = name.lower().removeprefix(TYPED)
    plain = re.sub(r"[^a-z0-9_]", "_", name)
    return dg.AssetKey(["raw", name if plain == name else f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"])


def mapped_key(name: str) -> dg.AssetKey:
    return dg.AssetKey(["mapped", name])


def export_keys(lineage: Lineage) -> dict[dg.AssetKey, str]:
    return {key: name.lower() for name in sorted(lineage.raw) if (key := raw_key(name)) not in RAW.values()}
