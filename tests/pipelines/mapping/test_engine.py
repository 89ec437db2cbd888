import pytest

from prodnet.pipelines.mapping.engine import Engine, QueryError
from prodnet.pipelines.read import limits
from tests.pipelines.mapping.exports import DEMAND, refusals, write_exports

RAW = DEMAND.partition("tables:")[0]


@pytest.mark.parametrize(
    "query",
    [
        "FROM read_csv('orders.csv')",
        "FROM 'orders.csv'",
        "FROM duckdb_settings()",
        "FROM information_schema.tables",
        "SELECT current_setting('threads')",
        "FROM query('FROM orders')",
        "COPY orders TO 'copy.csv'",
        "SELECT 1; DROP TABLE orders",
        "SET threads = 4",
    ],
)
def test_a_query_reaches_nothing_but_its_tables(query, tmp_path):
    [problem] = refusals(write_exports(tmp_path, f'{RAW}tables:\n  demand: {{sql: "{query}"}}'))
    assert problem.row == 5 and ("out of reach" in problem.message or "Only one SELECT" in problem.message)


def test_the_engine_itself_is_locked(tmp_path):
    (tmp_path / "a.csv").write_text("a\n1\n")
    engine = Engine()
    for statement in (
        f"FROM '{tmp_path}/a.csv'",
        f"COPY (SELECT 1) TO '{tmp_path}/b.csv'",
        "SET enable_external_access = true",
    ):
        with pytest.raises(QueryError, match=r"disabled|locked"):
            engine.run(statement)
    engine.close()


@pytest.mark.parametrize(
    ("module", "limit", "value", "query", "words"),
    [
        (limits, "QUERY_SECONDS", 0.5, "max(hash(i)) AS quantity FROM range(10000000000000) t(i)", "0.5 seconds"),
        (limits, "QUERY_BYTES", 50e6, "len(repeat('x', 100000000 + i)) AS quantity FROM range(9) t(i)", "more memory"),
        (limits, "ROWS", 1000, "i AS quantity FROM range(10000000000000) t(i)", "1,000 rows"),
    ],
)
def test_a_query_past_a_limit_is_refused(module, limit, value, query, words, tmp_path, monkeypatch):
    monkeypatch.setattr(module, limit, value)
    mapping = f"{RAW}tables:\n  demand:\n    sql: SELECT '007' AS product, 'NA' AS region, {query}"
    [problem] = refusals(write_exports(tmp_path, mapping))
    assert problem.row == 5 and words in problem.message
