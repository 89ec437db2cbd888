import os

import pytest

from pipelines.runs import checker
from tests.support import SMALL, check, write_network
from validation import verify


def test_the_checker_finds_what_this_process_does(tmp_path, monkeypatch):
    path = write_network(
        tmp_path,
        "changes: [{table: demand, scale: {quantity: 2}}]",
        products=SMALL["products"] + "Spare,final,1\n",
    )
    with monkeypatch.context() as patch:
        patch.setattr(verify, "verify", lambda *_: pytest.fail("The checks ran in this process."))
        checker.start_checker()
        there = check(path)
    next((tmp_path / "workspace" / "cache" / "passed").iterdir()).unlink()
    here = check(path)
    assert there.problems == here.problems != []
    assert [name for name, frame in here.network.tables.items() if not frame.equals(there.network[name])] == []


def test_a_checker_that_died_is_done_without():
    checker.start_checker()
    checker._waiting[0].kill()
    assert checker.by_checker(os.getpid) == os.getpid()
