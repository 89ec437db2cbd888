import pytest

from model.problems import errors
from pipelines.scenario.scenario import load_scenario
from tests.support import SMALL, check, load, version, write_network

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


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("optoins: {}", 2, "Did you mean 'options'"),
        ("options:\n  whole_unit: true", 3, "Did you mean 'whole_units'"),
        ("options:\n  discount_rate: 8", 3, "discount_rate"),
        ("options:\n\tfreeze: []", 3, "not tabs"),
        ("name: a\nname: b", 3, "twice"),
        ("objectives: [{name: cost, tolerance: lots}]", 2, "2%"),
        ("schedule: every monday", 2, "cron"),
        ("timezone: Mars/Base", 2, "time zone"),
        ("extends: nothing.yaml", 2, "no such file"),
        ("extends: scenario.yaml", 2, "cycle"),
        ("solver: {name: magic}", 2, "highs"),
        ("changes:\n  - {table: plant, remove: true}", 3, "Did you mean 'plants'"),
        (
            "changes:\n  - {table: plants, where: {plant: [Brno, Suzou]}, set: {fixed_cost: 1}}",
            3,
            "Did you mean 'Suzhou'",
        ),
        ("changes:\n  - {table: segments, set: {efficiency: 85}}", 3, "out of range"),
        ("changes:\n  - {table: supply, set: {unit_cost: }}", 3, "required"),
        ("changes:\n  - {table: workers, scale: {initial_headcount: 1.3}}", 3, "whole number"),
        ("changes:\n  - {table: demand, scale: {quantity: 1,2}}", 3, "a decimal point"),
        ("changes:\n  - {table: demand, scale: {quantity: +5%}}", 3, "write 1.05"),
        ("changes:\n  - {table: plants, set: {fixed_cost: 60.000}}", 3, "60000"),
        ("changes:\n  - {table: plants, where: {period: 2028}, set: {keep_open: yes}}", 3, "cannot vary by period"),
        ("changes:\n  - {table: plants, where: {period: 2028}, remove: true}", 3, "all periods"),
        ("changes:\n  - {table: plants, add: [{plant: Brno}]}", 3, "already has a row"),
        ("changes:\n  - table: deliveries\n    add:\n      - {plant: Oslo, region: NA}", 5, "not in plants"),
        ("changes:\n  - {table: plants}", 3, "does one thing"),
        (
            "analyses:\n  sweeps:\n    - {name: a, table: segments, column: efficiency, values: [2]}",
            4,
            "must be above 0",
        ),
        ("start: {period: 2028, from: nobody}", 2, "needs an earlier plan"),
        (
            "a: &a [x, x, x, x, x, x, x, x, x]\n"
            + "".join(f"{n}: &{n} [{', '.join(['*' + p] * 9)}]\n" for p, n in zip("abcdefgh", "bcdefghi", strict=True)),
            7,
            "limit",
        ),
        ("a: " + "[" * 5000, 2, "limit"),
        ("a: &a [*a]", 2, "limit"),
    ],
)
def test_a_mistake_names_the_file_and_line(text, line, words, tmp_path):
    found = errors(check(write_network(tmp_path, text)).problems)
    assert [p for p in found if (p.file, p.row) == ("scenario.yaml", line) and words in p.message], found


def test_no_is_norway(tmp_path):
    tables = {name: text.replace("NA", "NO") for name, text in SMALL.items()}
    network, _ = load(
        write_network(
            tmp_path, "changes: [{table: demand, where: {region: NO, product: 007}, set: {quantity: 1}}]", tables
        )
    )
    assert network["demand"].filter(region="NO")["quantity"].to_list() == [1, 1]


def test_extends(tmp_path):
    write_network(
        tmp_path,
        "name: parent\nschedule: 0 6 * * 1\noptions: {discount_rate: 5%, freeze: [plants]}\nchanges: "
        "[{table: supply, set: {unit_cost: 4}}]",
    )
    (tmp_path / "sub").mkdir()
    child = tmp_path / "sub" / "child.yaml"
    child.write_bytes(
        (
            "extends: ../scenario.yaml\r\noptions:\u00a0{freeze: [Shifts]}\r\nchanges: [{table: supply, scale: "
            "{unit_cost: 2}}]\r\n"
        ).encode("utf-16")
    )
    scenario, (network, settings) = load_scenario(child), load(child)
    assert (scenario.name, scenario.keys.schedule, settings.options.discount_rate, settings.options.freeze) == (
        "child",
        None,
        0.05,
        ("shifts",),
    )
    assert network["supply"]["unit_cost"].to_list() == [8, 8]


def test_extends_has_a_depth_limit(tmp_path):
    for number in range(30):
        (tmp_path / f"{number}.yaml").write_text(f"extends: {number + 1}.yaml")
    assert "limit of 20" in check(tmp_path / "0.yaml").problems[0].message


def test_only_what_is_solved_makes_the_version(tmp_path):
    texts = [
        "",
        "name: x\n# a comment\nsolver: {gap: 0.5}\nanalyses: {status_quo: true}\nobjectives: [cost]",
        "options: {whole_units: true}",
        "aggregation: {groups: 2}",
        "objectives: [cost, proximity]",
    ]
    plain, same, *others = (version(write_network(tmp_path / str(n), text)) for n, text in enumerate(texts))
    assert plain == same
    assert len({plain, *others}) == 4
