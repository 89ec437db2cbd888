"""Rules that make a generated network produce or buy beyond a period's need."""

import yaml

from tests.support import edit_rows, load, with_keys


def steer(path, rng):
    data, (network, settings) = path.parent / "data", load(path)
    plant, last = rng.choice(network["plants"]["plant"].unique().sort().to_list()), network.periods[-1]
    offer, lane, routing = (rng.choice(network[name].to_dicts()) for name in ("supply", "transfers", "routings"))
    if rng.random() < 0.6:
        rows = ["plant,product,unit_cost,initial_quantity", f"{plant},,{rng.choice([0, 2])},{rng.choice([0, 40])}"]
        (data / "stock.csv").write_text("\n".join([*rows, f"{plant},{offer['product']},0.1,100"]) + "\n")
        edit_rows(data / "supply.csv", lambda row: [row] if row.get("period") else [row, dearer(row, last)])
    if rng.random() < 0.3:
        edit_rows(data / "transfers.csv", lambda row: [row, row | {"mode": "rail", "unit_cost": 1, "max_quantity": 30}])
    if network.emits and rng.random() < 0.5:
        edit_rows(data / "periods.csv", lambda row: [row | {"co2_cap": rng.choice(["", 2e4, 5e4, 1e5])}])
    seller, late = {"supplier": offer["supplier"], "product": offer["product"]}, {"period": last}
    route = {key: lane[key] for key in ("from_plant", "to_plant", "product")}
    rules = [
        {"sum": "purchases.quantity", "where": seller, "per": ["period"], "min": 5000},
        {"sum": "purchases.quantity", "where": seller, "of": {}, "per": ["period"], "min": "60%"},
        {"sum": "purchases.quantity", "where": seller, "of": {"product": offer["product"]}, "max": "50%"},
        {"sum": "production.quantity", "where": {"product": routing["product"]} | late, "min": 900},
        {"sum": "transfers.quantity", "where": route | late, "min": 700},
        {"sum": "workforce.hires", "where": {"plant": plant}, "min": 6},
        {"sum": "workforce.layoffs", "where": late, "min": 3},
        {"sum": "workforce.headcount", "where": {"plant": plant} | late, "min": 25},
        {"sum": "segments.closed", "min": 2},
        {"sum": "plants.opened", "min": 1},
        {"sum": "segments.shifts", "where": late, "per": ["plant"], "max": 4},
        {"sum": "costs.amount", "where": {"category": "duty"} | late, "max": rng.choice([0, 2e4, 1e5])},
        *[{"sum": "stock.quantity", "where": late, "min": 800}] * (data / "stock.csv").exists(),
    ]
    added = [{"name": f"steer{n}"} | rule for n, rule in enumerate(rng.sample(rules, rng.choice([1, 1, 2])))]
    with_keys(
        path,
        objectives=[settings.money_goal],
        constraints=[*yaml.safe_load(path.read_text()).get("constraints", []), *added],
    )


def dearer(row, period):
    return {key: row[key] for key in ("supplier", "product")} | {
        "period": period,
        "unit_cost": 2 * float(row["unit_cost"]),
    }
