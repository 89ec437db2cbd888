"""What spares the tests the same slow work again and again."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

MET = "TEST_MET_EXPECTATIONS"
"""Names a folder that all processes of one test run share."""


def validate_only_what_is_new():
    """Most networks here differ from a clean one in a table or two, and Great Expectations is slow."""
    from prodnet.validation.validator import Validator

    unexpected, folder = Validator._unexpected, Path(os.environ[MET])

    def mark(expectation, cells):
        rows = [frame.hash_rows().to_list() for frame in (cells, expectation.listing) if frame is not None]
        return folder / hashlib.sha256(repr((replace(expectation, listing=None), rows)).encode()).hexdigest()

    def once(self, work):
        marks = {number: mark(*pair) for number, pair in work.items()}
        new = {number: pair for number, pair in work.items() if not marks[number].exists()}
        found = unexpected(self, new) if new else {}
        for number in new.keys() - found.keys():
            marks[number].touch()
        return found

    Validator._unexpected = once


def keep_dagsters_history_in_memory():
    """For tests of a command's output. Those of the assets, of the UI and of processes use the real instance."""
    import dagster as dg

    from prodnet.pipelines.assets import launch

    def in_memory(workspace):
        workspace.sweep()
        return dg.DagsterInstance.ephemeral()

    launch.open_instance = in_memory
