"""Keep Dagster's SQLite event log open for the length of a command.

Dagster builds a new engine for every event, and SQLite checkpoints each time that it closes. With some 250 events a
run, that is a third of the time that answering an unchanged scenario takes.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg
import sqlalchemy as db


@contextmanager
def kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    """Does nothing to any other kind of storage."""
    storage: Any = instance.event_log_storage
    if type(storage).__name__ != "SqliteEventLogStorage":
        yield
        return
    usual, lock = storage._connect, threading.RLock()
    engines: dict[str, db.Engine] = {}

    @contextmanager
    def connect(shard: str) -> Iterator[db.Connection]:
        with lock:
            if shard not in engines:
                with usual(shard):  # creates the shard's tables
                    pass
                engines[shard] = db.create_engine(storage.conn_string_for_shard(shard), connect_args={"timeout": 30})
                db.event.listen(
                    engines[shard], "connect", lambda connection, _: connection.execute("PRAGMA synchronous = NORMAL")
                )
            with engines[shard].begin() as connection:
                yield connection

    storage._connect = connect
    try:
        yield
    finally:
        storage._connect = usual
        for engine in engines.values():
            engine.dispose()
