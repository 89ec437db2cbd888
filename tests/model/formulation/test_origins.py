"""Rule 32, on invented networks whose right values are sums by hand."""

import polars as pl
import pytest

from prodnet.model.formulation.build import build
from prodnet.model.frames import lookup, total
from prodnet.model.network.origins import dutiable
from prodnet.pipelines.report.outcome_sections import outcome_sections
from prodnet.pipelines.report.story import actions
from tests.model.hedging.futures import beside
from tests.support import SMALL, about, load, published, solve, write_network

DETOUR = {
    "periods": "period\n1\n",
    "plants": "plant\nC\nM\n",
    "regions": "region\nUS\nMX\n",
    "segments": "plant,segment,capacity_hours\nC,line,1000\nM,line,30\n",
    "products": "product,kind,customs_value,group\nP,final,100,all\n",
    "routings": "plant,segment,product,hours_per_unit,unit_cost\nC,line,P,1,10\nM,line,P,1,20\n",
    "demand": "product,region,quantity\nP,US,100\nP,MX,10\n",
    "deliveries": "plant,region,unit_cost,duty_rate\nC,US,9,50%\nM,US,2,0\nM,MX,1,0\n",
    "transfers": "from_plant,to_plant,unit_cost,duty_rate\nC,M,1,5%\n",
}
"""M's 30 units go to the US for 22. C's pass through M: 70 to the US for 10 + 1 + 5 + 2 + 45, and 10 to MX for 17."""
COST = 30 * 22 + 70 * 63 + 10 * 17


def detour(folder, scenario="", **tables):
    return write_network(folder, scenario, DETOUR, **tables)


def test_each_shipment_has_its_origin_and_its_duty(tmp_path):
    run = published(detour(tmp_path, "currency: EUR"), tmp_path)
    rows = run["duties"].select("from_plant", "destination", "origin", "quantity", "amount", "top_up").rows()
    assert run.record["total_cost"] == about(COST)
    assert {row[:3]: row[3:] for row in rows} == {
        ("C", "M", "C"): about((80, 400, 0)),
        ("M", "US", "C"): about((70, 3150, 3150)),
        ("M", "US", "M"): about((30, 0, 0)),
        ("M", "MX", "C"): about((10, 0, 0)),
    }
    assert "Pay 3,150 EUR above the lanes' own duty (in 1, not discounted), on C's goods" in actions(run)[-1]
    [section] = [section for section in outcome_sections(run) if section.key == "duties"]
    assert section.blocks[0].rows == [["C, through M to US", "70", "0", "3,150", "3,150"]]


def test_a_top_up_is_a_cost_of_serving_its_region(tmp_path):
    served = solve(*load(detour(tmp_path))).tables["cost_to_serve"].filter(category="duty")
    duty = lookup(total(served, ["region"], duty=pl.col("amount")), "region", "duty")
    assert duty == {"US": about(3150 + 400 * 100 / 110), "MX": about(400 * 10 / 110), None: 0}


@pytest.mark.parametrize(
    ("scenario", "tables", "cost"),
    [
        ("options: {whole_units: true}", {}, COST),
        # The lane that the option removes still says what C's goods owe.
        (
            "",
            {
                "regions": "region,max_shipping_time\nUS,5\nMX,\n",
                "deliveries": "plant,region,unit_cost,duty_rate,shipping_time\nC,US,0,50%,9\nM,US,2,0,1\nM,MX,1,0,1\n",
            },
            COST,
        ),
        # With no lane of its own, C owes what the chain costs.
        ("", {"deliveries": "plant,region,unit_cost\nM,US,2\nM,MX,1\n"}, 100 * 18 + 10 * 17),
        # What M buys in, or holds at the start, has M's origin.
        ("", {"external": "external_unit,product,unit_cost,capacity\nX,P,30,20\n"}, COST - 20 * (63 - 32)),
        ("", {"stock": "plant,product,initial_quantity\nM,P,20\n"}, COST - 20 * (63 - 2)),
        # A limit on the lane counts all origins together: C sends the other 40 itself.
        (
            "",
            {"transfers": "from_plant,to_plant,unit_cost,duty_rate,max_quantity\nC,M,1,5%,40\n"},
            COST + 40 * (69 - 63),
        ),
    ],
)
def test_what_a_unit_owes(scenario, tables, cost, tmp_path):
    assert solve(*load(detour(tmp_path, scenario, **tables))).cost == about(cost)


def test_groups_see_the_duty_of_a_detour(tmp_path):
    twins = {
        name: DETOUR[name] + DETOUR[name].partition("\n")[2].replace("P,", "Q,") for name in ("products", "routings")
    }
    path = detour(tmp_path, "aggregation: {groups: given}", **twins)
    assert solve(*load(path)).tables["aggregation"].select("grouped_cost", "detailed_cost").row(0) == about(
        (COST, COST)
    )


def test_stock_keeps_its_origin_through_a_rolling_start(tmp_path):
    """C can make nothing in period 2, so M holds 70 of its units."""
    tables = {
        "periods": "period\n1\n2\n",
        "segments": "plant,segment,period,capacity_hours\nC,line,,1000\nC,line,2,0\nM,line,,30\nM,line,1,0\n",
        "demand": "product,region,period,quantity\nP,US,2,100\n",
        "stock": "plant,product\nM,P\n",
    }
    first = published(detour(tmp_path, **tables), tmp_path)
    assert first["stock_origins"].rows() == [("1", "M", "P", "C", about(70))]
    later = published(beside(tmp_path, "later", start={"period": 2, "from": "scenario"}), tmp_path)
    assert (first.record["total_cost"], later.record["total_cost"]) == about((70 * 63 + 660, 70 * 47 + 660))


def test_where_no_detour_saves_duty_there_is_no_new_variable(tmp_path):
    alike = SMALL["deliveries"].replace("0.25", "0.1")
    formulation = build(network := load(write_network(tmp_path, deliveries=alike))[0])
    assert dutiable(network).height
    sizes = [formulation.variables[name].height for name in ("transfers", "drawn", "stock_parts")]
    assert sizes == [network.transfer_lanes().height, 0, 0]
