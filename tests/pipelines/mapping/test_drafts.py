import re
import sqlite3
from contextlib import closing

import pytest

from prodnet.model.problems import InputError, errors
from prodnet.pipelines.cli.starting import start_project
from prodnet.pipelines.mapping.mapping import load_mapping
from prodnet.pipelines.scenario.scenario import load_scenario
from tests.pipelines.mapping.exports import read
from tests.pipelines.tables.reading import workbook


def test_a_draft_reads_every_export_with_types_that_hold(tmp_path):
    exports = tmp_path / "it's [#1]"
    (exports / "sub").mkdir(parents=True)
    files = {
        "sales orders.csv": "Item No;Market;Due;Qty;Rush;Seen: #1;Odd\n007;NA;31.01.2027;1.200,5;yes;1;01/02/2027\n",
        "sub/order.tsv": "1\tBolt\t2027-01-01\n2\tNut\t2027-01-02\n",
        "2027.csv": "Item,2027,2028\nBolt,5,6\n",
        "book.xlsx": workbook(Items=[["Item", "Cost"], ["Bolt", 1.234]], Bills=[["Parent", "Child"], ["A", "B"]]),
        "broken.xlsx": b"PK\x03\x04",
    }
    for name, content in files.items():
        (exports / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with closing(sqlite3.connect(exports / "erp.db")) as db:
        db.executescript("CREATE TABLE prices (vendor, price); INSERT INTO prices VALUES ('Acme', 2)")
    start_project(tmp_path / "mine", False, exports)
    path, draft = tmp_path / "mine" / "scenario.yaml", tmp_path / "mine" / "erp.yaml"
    mapped = read(path).mapped
    assert not errors(mapped.problems)
    heights = {name: raw.height for name, raw in mapped.raw.items()}
    assert heights == {"t_2027": 1, "items": 1, "bills": 1, "prices": 1, "sales_orders": 1, "t_order": 2}
    assert mapped.mapping.raw["sales_orders"][0].types == {
        "Due": "date",
        "Qty": "number",
        "Rush": "boolean",
        "Seen: #1": "number",
    }
    assert "broken.xlsx" in draft.read_text() and "Odd may be dates" in draft.read_text()

    draft.write_text(re.sub(r"(?m)^  # ", "  ", draft.read_text()))
    [(demand, _)] = load_mapping(load_scenario(path)).items["demand"]
    assert demand.columns == {"product": "Item No", "region": "Market", "period": "Due", "quantity": "Qty"}
    with pytest.raises(InputError, match="exists already"):
        start_project(tmp_path / "mine", False, exports)
