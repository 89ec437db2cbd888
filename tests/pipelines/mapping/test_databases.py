"""SQLite, and real servers, which `.ci/run` starts and names in TEST_POSTGRES_URL and TEST_MARIADB_URL."""

import csv
import io
import os
import sys
import uuid
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest
import sqlalchemy as sa

from prodnet.pipelines.read import limits
from prodnet.pipelines.read.database import Databases
from prodnet.pipelines.warehouse.stored import stored_runs
from prodnet.pipelines.warehouse.workspace import Workspace
from tests.pipelines.mapping.exports import DEMAND, ORDERS, read, refusals, rows, write_exports
from tests.support import prodnet, version, write_network

pytestmark = pytest.mark.thorough

SERVER = os.environ.get("TEST_POSTGRES_URL")
PASSWORD = "p@ss/w:rd#7?x"


def from_database(keys, address="${ERP_URL}"):
    return DEMAND.replace("file: orders.csv, types: {Due: date, Qty: number}", f'database: "{address}", {keys}')


def execute(url, *statements):
    url = sa.make_url(url)
    driver = {"postgresql": "postgresql+psycopg", "mariadb": "mariadb+pymysql"}.get(url.drivername, "sqlite")
    with sa.create_engine(
        url.set(drivername=driver), poolclass=sa.NullPool, isolation_level="AUTOCOMMIT"
    ).connect() as db:
        answers = [db.exec_driver_sql(statement, execution_options={"no_parameters": True}) for statement in statements]
        return answers[-1].fetchall() if answers[-1].returns_rows else None


def fill(url):
    lines = ", ".join(str(tuple(row)) for row in list(csv.reader(io.StringIO(ORDERS)))[:0:-1])
    execute(
        url,
        'CREATE TABLE "Orders" '
        "(id TEXT PRIMARY KEY, item INTEGER, market CHAR(8), due DATE, qty NUMERIC(9, 2), gone DATE)",
        f'INSERT INTO "Orders" (id, item, market, due, qty) VALUES {lines}',
    )


@pytest.fixture
def postgres(monkeypatch):
    """A login of its own, with a schema of its own."""
    if not SERVER:
        pytest.skip("TEST_POSTGRES_URL names no server")
    name = f"erp_{uuid.uuid4().hex}"
    execute(SERVER, f"CREATE ROLE {name} LOGIN PASSWORD '{PASSWORD}'", f"CREATE SCHEMA AUTHORIZATION {name}")
    url = sa.make_url(SERVER).set(username=name, password=PASSWORD)
    monkeypatch.setenv("ERP_URL", url.render_as_string(hide_password=False))
    fill(url)
    yield url
    execute(SERVER, f"DROP OWNED BY {name}", f"DROP ROLE {name}")


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path, monkeypatch):
    if request.param == "postgres":
        return request.getfixturevalue("postgres")
    fill(url := sa.URL.create("sqlite", database=str(tmp_path / "e r#p.db")))
    monkeypatch.setenv("ERP_URL", "sqlite:///e r#p.db")
    return url


def test_a_table_keeps_its_types_and_gives_the_same_version(database, tmp_path):
    path = write_exports(
        tmp_path, from_database("table: orders") + "    where: gone IS NULL OR gone > DATE '2027-01-01'"
    )
    assert read(path).mapped.raw["orders"].frame.row(0) == ("A1", 3, "NA", date(2027, 3, 1), 25, None, "orders", 1)
    assert version(path) == version(write_network(tmp_path / "typed"))


def test_a_query_is_sent_as_written_and_read_anew(database, tmp_path):
    query = """query: "SELECT * FROM \\"Orders\\" WHERE id LIKE 'A%' AND id <> ':x;';", types: {due: date}"""
    path = write_exports(tmp_path, from_database(query))
    assert sum(quantity for (quantity,) in rows(read(path), "demand", "quantity")) == 210
    execute(database, 'UPDATE "Orders" SET qty = qty + 0.5')
    assert sum(quantity for (quantity,) in rows(read(path), "demand", "quantity")) == 212.5


@pytest.mark.parametrize(
    "query",
    [
        'DELETE FROM "Orders"',
        'SELECT 1; COMMIT; DELETE FROM "Orders"',
        'WITH a AS (SELECT 1) DELETE FROM "Orders" RETURNING id',
        'WITH a AS (DELETE FROM "Orders" RETURNING id) SELECT * FROM a',
    ],
)
def test_a_database_is_only_read(query, database, tmp_path):
    [problem] = refusals(write_exports(tmp_path, from_database(f"query: '{query}'")))
    assert (problem.file, problem.row) == ("erp.yaml", 3)
    assert execute(database, 'SELECT count(*) FROM "Orders"') == [(5,)]


def test_a_misspelt_table_suggests_the_nearest(database, tmp_path):
    assert "Did you mean 'Orders'?" in refusals(write_exports(tmp_path, from_database("table: ordres")))[0].message


def test_a_slow_query_is_refused(database, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "DATABASE_SECONDS", 0.3)
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n"
    assert "0.3 seconds" in refusals(write_exports(tmp_path, from_database(f"query: '{endless}'")))[0].message


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("${NOT_SET}", "NOT_SET is not set"),
        ("sqlite:///absent.db", "no SQLite file"),
        ("postgresql://me:hunter2@127.0.0.1/erp", "pip install '.[postgres]'"),
        ("nonesuch://me:hunter2@127.0.0.1/erp", "No driver"),
        ("postgresql://me:x@hunter2@127.0.0.1/erp", "%40"),
        ("me:hunter2@erp", "no database address"),
    ],
)
def test_an_address_that_leads_nowhere(address, words, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    [problem] = refusals(write_exports(tmp_path, from_database("table: orders", address)))
    assert (problem.file, problem.row) == ("erp.yaml", 3)
    assert words in problem.message and "hunter2" not in str(problem)
    assert not (tmp_path / "absent.db").exists()


def test_a_password_may_be_a_variable_of_its_own(postgres, tmp_path, monkeypatch):
    address = f"postgresql://{postgres.username}:${{SECRET}}@127.0.0.1:{postgres.port}/postgres"
    path = write_exports(tmp_path, from_database(f"table: {postgres.username}.Orders", address))
    monkeypatch.setenv("SECRET", PASSWORD)
    assert len(rows(read(path), "demand", "quantity")) == 5
    monkeypatch.setenv("SECRET", "hunter2")
    [problem] = refusals(path)
    assert "password authentication failed" in problem.message and "hunter2" not in problem.message


def test_a_dropped_connection_publishes_nothing_partial_and_no_password_is_kept(postgres, tmp_path):
    path = write_exports(tmp_path, from_database("table: Orders"))
    told = prodnet("run", path, cwd=tmp_path)
    # The server ends the session after it has sent the first batches.
    dying = (
        'SELECT o.* FROM "Orders" o, LATERAL (SELECT generate_series(1, 100000) AS n) g '
        "WHERE id = ''A1'' AND CASE WHEN n < 60000 THEN true ELSE pg_terminate_backend(pg_backend_pid()) END"
    )
    write_exports(tmp_path, from_database(f"query: '{dying}'"))
    told += prodnet("run", path, cwd=tmp_path, code=2)
    assert "connection to the database was lost" in told
    workspace = Workspace.open(tmp_path / "workspace")
    failed, good = stored_runs(workspace)
    assert (failed.record["status"], good.record["status"]) == ("invalid", "optimal")
    assert not (workspace.runs / failed.run_id / "contents").exists()
    kept = [told.encode(), *(file.read_bytes() for file in workspace.root.rglob("*") if file.is_file())]
    kept += [str([run.record, run.problems, run["sources"].rows()]).encode() for run in (failed, good)]
    assert not [text for text in kept if b"rd#7" in text or b"rd%237" in text]


@pytest.fixture
def mariadb():
    """An administrator's address, and that of a reader whose password is not ASCII."""
    if not (server := os.environ.get("TEST_MARIADB_URL")):
        pytest.skip("TEST_MARIADB_URL names no server")
    name = f"erp_{uuid.uuid4().hex[:20]}"
    execute(server, f"CREATE DATABASE {name}", f"GRANT SELECT ON {name}.* TO {name}@'%' IDENTIFIED BY 'hesló€ř'")
    url = sa.make_url(server).set(database=name)
    yield url, url.set(username=name, password="hesló€ř").render_as_string(hide_password=False)
    execute(server, f"DROP DATABASE {name}", f"DROP USER {name}@'%'")


def cells(databases, address, table=None, query=None):
    return databases.read("x", address, table, query, Path).cells.drop("source_row").rows()


def test_mariadb_gives_odd_tables_from_one_snapshot(mariadb):
    admin, address = mariadb
    execute(admin, "CREATE TABLE `v1.5 %` (made BIT(1))", "INSERT INTO `v1.5 %` VALUES (1), (0), (NULL)")
    execute(admin, "CREATE TABLE later (n INT)", "INSERT INTO later VALUES (1)")
    with closing(Databases()) as databases:
        assert cells(databases, address, "v1.5 %") == [(True,), (False,), (None,)]
        execute(admin, "UPDATE later SET n = 2")
        assert cells(databases, address, query="# it's one\nSELECT n FROM later") == [(1,)]


def test_postgres_gives_any_scale_and_infinite_dates(postgres):
    values = "(123456789012345.5, 'infinity'), (0.333333333333333333333333333333, '-infinity'), (NULL, NULL)"
    execute(postgres, 'CREATE TABLE "a.b%" (price NUMERIC, until DATE)', f'INSERT INTO "a.b%" VALUES {values}')
    with closing(Databases()) as databases:
        found = cells(databases, "${ERP_URL}", "a.b%")
    assert found == [(123456789012345.5, date.max), (1 / 3, date.min), (None, None)]
