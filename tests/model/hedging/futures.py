"""An invented firm that may open a second plant, and its futures."""

import yaml

from tests.model.firms import firm

SITES = {
    "plants": "plant,initially_open,keep_open,fixed_cost\nA,true,true,0\nB,false,false,400\n",
    "segments": "plant,segment,capacity_hours,closing_cost\nA,line,1000,1000\nB,line,1000,0\n",
}
"""From period 2, B saves 6 a unit for 400 a period. At 100 units it opens, for 1000 + 2 * 800 in place of 3000. At 50
it does not, for 1500 in place of 500 + 2 * 600."""
HALF = {"table": "demand", "scale": {"quantity": 0.5}}
EVEN = {"usual": 0.5, "low": 0.5}


def beside(folder, file, **keys):
    path = folder / f"{file}.yaml"
    path.write_text(yaml.safe_dump({"extends": "scenario.yaml"} | keys, sort_keys=False))
    return path


def hedging(folder, scenarios=EVEN, low=None, **keys):
    """The path of a scenario that has the usual demand, and hedges. `low` has further keys of that future."""
    firm(folder, **SITES)
    beside(folder, "usual")
    beside(folder, "low", **{"changes": [HALF]} | (low or {}))
    return beside(folder, "hedged", hedge={"scenarios": scenarios} | keys)


def b_is(is_open):
    """The keys of a scenario whose rule says so."""
    limit = {"min": 1} if is_open else {"max": 0}
    return {"constraints": [{"name": "b", "sum": "plants.is_open", "where": {"plant": "B", "period": 3}} | limit]}
