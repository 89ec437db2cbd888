import zipfile

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from prodnet.model.problems import errors
from prodnet.pipelines.read import limits
from prodnet.pipelines.tables.cells import parse_tables
from prodnet.pipelines.tables.folder import read_sources
from tests.support import SMALL, check, version, write_network


def test_limits_on_size(tmp_path, monkeypatch):
    path = write_network(tmp_path, transfers=None)
    with zipfile.ZipFile(tmp_path / "data" / "transfers.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b"0" * 3 * limits.MB)
    with (tmp_path / "data" / "history.csv").open("wb") as handle:
        handle.truncate(limits.FILE_BYTES + 1)
    monkeypatch.setattr(limits, "WORKBOOK_UNPACKED_BYTES", 2 * limits.MB)
    monkeypatch.setattr(limits, "ROWS", 4)
    told = {problem.table: problem.message for problem in errors(check(path).problems)}
    assert "unpacks to more than 2 MB" in told["transfers"]
    assert "larger than the limit" in told["history"]
    assert "more than 4 rows" in told["deliveries"]


quick = settings(
    max_examples=60, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
CELLS = st.sampled_from(
    [
        "plant",
        "period",
        "fixed_cost",
        "keep_open",
        "open_in",
        "1,2",
        "1.200",
        '"',
        "",
        "-",
        "€",
        "%",
        "\0",
        "1/2/2027",
        "Total",
        "٣",
        "1e400",
    ]
) | st.text(max_size=5)
FILES = st.binary(max_size=200) | st.builds(
    lambda rows, sep, encoding: "\n".join(map(sep.join, rows)).encode(encoding, "replace"),
    st.lists(st.lists(CELLS, max_size=5), max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)


@quick
@given(FILES, st.sampled_from(["plants.csv", "plants.csv", "periods.csv", "plants.xlsx", "plants.parquet"]))
def test_the_reader_never_crashes(tmp_path_factory, content, name):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / name).write_bytes(content)
    [raw] = (tables := read_sources(folder).tables).values()
    assert raw.name in parse_tables(tables, None)[0] or errors(raw.problems)


@settings(quick, max_examples=4)
@given(st.integers(1, 599), st.randoms(use_true_random=False))
def test_splitting_a_demand_row_and_reordering_change_nothing(tmp_path_factory, tenths, random):
    tables = SMALL | {
        "demand": SMALL["demand"].replace("2027,60", f"2027,{tenths / 10}\n007,NA,2027,{(600 - tenths) / 10}")
    }
    for name in tables.keys() - {"periods"}:
        first, *rows = tables[name].splitlines()
        tables[name] = "\n".join([first, *random.sample(rows, len(rows))])
    assert version(write_network(tmp_path_factory.mktemp("a"), base=tables)) == version(
        write_network(tmp_path_factory.mktemp("b"))
    )
