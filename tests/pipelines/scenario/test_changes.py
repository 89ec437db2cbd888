import pytest

from prodnet.model.problems import errors
from tests.support import SMALL, check, load, version, write_network

pytestmark = pytest.mark.thorough

LANES = (
    "plant,region,product,period,unit_cost,duty_rate\nBrno,NA,,,5,0.25\nBrno,Asia,,,9,0\nSuzhou,NA,,,8,0.1\n"
    "Suzhou,Asia,,,2,0\n"
)


def without(word):
    return {name: "".join(line for line in text.splitlines(True) if word not in line) for name, text in SMALL.items()}


@pytest.mark.parametrize(
    ("changes", "tables"),
    [
        (
            ["table: deliveries, where: {plant: Brno, region: NA, period: 2028}, set: {duty_rate: 30%}"],
            {"deliveries": LANES + "Brno,NA,,2028,,0.3\n"},
        ),
        (
            ["table: demand, where: {region: NA}, scale: {quantity: 1.1}"],
            {"demand": SMALL["demand"].replace("60", "66").replace("70", "77")},
        ),
        (
            ["table: workers, where: {plant: Suzhou}, set: {hourly_cost: 9}"],
            {"workers": SMALL["workers"].replace(",8\n", ",9\n")},
        ),
        (
            ["table: plants, where: {plant: Suzhou}, set: {open_in: 2028}"],
            {"plants": "plant,fixed_cost,closing_cost,open_in\nBrno,1200.5,10,\nSuzhou,800,10,2028\n"},
        ),
        (["table: plants, where: {plant: Suzhou}, remove: true"], without("Suzhou")),
        (["table: regions, where: {region: Asia}, remove: true"], without("Asia")),
        (["table: products, where: {product: Frame}, remove: true"], without("Frame")),
        (["table: products, add: [{product: New, kind: final}]"], {"products": SMALL["products"] + "New,final,0\n"}),
        (["table: periods, add: [{period: 2029}]"], {"periods": SMALL["periods"] + "2029\n"}),
        (
            ["table: demand, add: [{product: 007, region: NA, period: 2027, quantity: 5}]"],
            {"demand": SMALL["demand"] + "007,NA,2027,5\n"},
        ),
        (
            ["table: demand, add: [{product: 007, region: Asia, period: 2027, quantity: 5}]"],
            {"demand": SMALL["demand"] + "007,Asia,2027,5\n"},
        ),
        (["table: demand, add: [{product: 007, region: NA, quantity: 5}]"], {}),
        (
            ["table: deliveries, add: [{plant: Brno, region: NA, product: 007, unit_cost: 6}]"],
            {"deliveries": LANES + "Brno,NA,007,,6,\n"},
        ),
        (
            ["table: supply, remove: true", "table: supply, add: [{supplier: Acme, product: Steel, unit_cost: 4}]"],
            {"supply": SMALL["supply"].replace("3.5", "4")},
        ),
        (
            [
                "table: supply, scale: {unit_cost: 2}",
                "table: supply, add: [{supplier: B, product: Steel, unit_cost: 4}]",
            ],
            {"supply": "supplier,product,unit_cost\nAcme,Steel,7\nB,Steel,4\n"},
        ),
        (
            [
                "table: transfers, set: {unit_cost: 3}",
                "table: transfers, add: [{from_plant: Brno, to_plant: Suzhou, period: 2028, duty_rate: 0.1}]",
            ],
            {"transfers": "from_plant,to_plant,period,unit_cost,duty_rate\nBrno,Suzhou,,3,\nBrno,Suzhou,2028,,0.1\n"},
        ),
        (
            ["table: transfers, set: {unit_cost: 3}", "table: transfers, add: [{from_plant: Suzhou, to_plant: Brno}]"],
            {"transfers": "from_plant,to_plant,unit_cost\nBrno,Suzhou,3\nSuzhou,Brno,3\n"},
        ),
        (
            [
                "table: plants, where: {plant: Suzhou}, set: {opening_cost: 7}",
                "table: plants, where: {plant: Suzhou}, remove: true",
                "table: plants, add: [{plant: Suzhou}]",
            ],
            without("Suzhou") | {"plants": "plant,fixed_cost,closing_cost\nBrno,1200.5,10\nSuzhou,,\n"},
        ),
        (
            ["table: periods, where: {period: 2028}, remove: true", "table: periods, add: [{period: 2028}]"],
            {"demand": without("2028")["demand"]},
        ),
        (
            ["table: demand, scale: {quantity: 2}", "table: demand, add: [{product: 007, region: Asia, quantity: 5}]"],
            {"demand": "product,region,period,quantity\n007,NA,2027,120\n007,NA,2028,140\n007,Asia,,85\n"},
        ),
        (
            [
                "table: demand, where: {period: 2027, region: NA}, remove: true",
                "table: demand, add: [{product: 007, region: NA, period: 2027, quantity: 5}]",
            ],
            {"demand": SMALL["demand"].replace("60", "5")},
        ),
        (
            [
                "table: supply, add: [{supplier: B, product: Steel, unit_cost: 4}]",
                "table: inbound, add: [{source: B, plant: Brno, unit_cost: 1}]",
                "table: supply, where: {supplier: B}, remove: true",
            ],
            {},
        ),
    ],
)
def test_a_change_equals_editing_the_files(changes, tables, tmp_path):
    changed = write_network(tmp_path / "a", "changes:\n" + "".join(f"  - {{{change}}}\n" for change in changes))
    assert not errors(check(changed).problems)
    assert version(changed) == version(write_network(tmp_path / "b", **tables))


def test_a_changed_row_names_its_change(tmp_path):
    network, _ = load(
        write_network(tmp_path, "changes:\n  - {table: supply, where: {period: 2028}, set: {unit_cost: 4}}")
    )
    assert network["supply"].select("source_file", "source_row", "changed_by").rows() == [
        ("data/supply.csv", 2, None),
        ("data/supply.csv", 2, "scenario.yaml:3"),
    ]
