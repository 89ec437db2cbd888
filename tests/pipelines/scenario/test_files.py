import pytest

from prodnet.model.problems import errors
from prodnet.pipelines.scenario.scenario import load_scenario
from tests.support import SMALL, check, load, version, write_network

pytestmark = pytest.mark.thorough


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
