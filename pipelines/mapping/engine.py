"""The DuckDB in which a mapping's queries run, cut off from files, network, extensions and settings.

It has a process of its own, because DuckDB neither counts all its memory nor heeds an interrupt within one function.
The process watches its own clock and size, so it also ends if the run that started it is killed.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from prodnet.pipelines.read import limits

if TYPE_CHECKING:
    import polars as pl

_OUT_OF_TIME, _OUT_OF_MEMORY = 71, 72
_KILLED = 9
"""SIGKILL, for which Windows has no name."""
_ROWS_AT_ONCE = 500_000
_SETTINGS = {
    "enable_external_access": "false",
    "autoinstall_known_extensions": "false",
    "autoload_known_extensions": "false",
    "threads": "1",
    "allocator_background_threads": "true",
    "allowed_configs": "['threads']",
}


class QueryError(Exception):
    """DuckDB refused a query, in these words."""


class LimitError(Exception):
    """A query passed a limit, and the engine has ended."""


class Engine:
    def __init__(self) -> None:
        pipe = subprocess.PIPE
        command = [sys.executable, "-P", "-m", __name__]
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)

    def load(self, table: str, frame: "pl.DataFrame", unused: Sequence[str] = ()) -> None:
        """`table` is its name as SQL writes it. The `unused` columns stay blank."""
        import polars as pl

        self._ask("run", f"CREATE TABLE {table} AS FROM incoming", frame.clear().to_arrow())
        with ThreadPoolExecutor(1) as pool:  # the next slice is converted while the engine takes in this one
            sent = pool.submit(lambda: None)
            for part in frame.drop(unused).iter_slices(_ROWS_AT_ONCE):
                rows = part.to_arrow(compat_level=pl.CompatLevel.newest())
                sent.result()
                sent = pool.submit(self._ask, "run", f"INSERT INTO {table} BY NAME FROM incoming", rows)
            sent.result()

    def start_clock(self) -> None:
        """The first call also fixes how much memory may be added to the tables loaded."""
        self._ask("limit", limits.QUERY_SECONDS, limits.QUERY_BYTES)

    @contextmanager
    def on_all_cores(self, allowed: bool = True) -> Iterator[None]:
        """Only for work row by row. It takes one thread for sums, ties and order to come out the same in every run."""
        self.run(f"SET threads = {min(os.cpu_count() or 1, 4) if allowed else 1}")
        try:
            yield
        finally:
            if self._process.poll() is None:
                self.run("SET threads = 1")

    def run(self, sql: str) -> "pl.DataFrame":
        import polars as pl

        return pl.DataFrame(self._ask("run", sql, None))

    def types(self, query: str) -> list[tuple[str, str]]:
        """The name and SQL type of each column, without running the query."""
        return self.run(f"DESCRIBE {query}").select("column_name", "column_type").rows()

    def close(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()

    def _ask(self, *request: Any) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(request, self._process.stdin, protocol=5)
            self._process.stdin.flush()
            failure, answer = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            code = self._process.wait()
            if code == _OUT_OF_TIME:
                raise LimitError(f"takes longer than the limit of {limits.QUERY_SECONDS:g} seconds") from None
            if code in (_OUT_OF_MEMORY, -_KILLED):
                most = f"the limit of {limits.QUERY_BYTES / limits.GB:g} GB" if code > 0 else "this machine has"
                raise LimitError(f"needs more memory than {most}") from None
            raise LimitError(f"made DuckDB fail (exit code {code})") from None
        if failure:
            raise QueryError(failure)
        return answer


def _serve() -> None:
    import duckdb
    import psutil

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run decides what Ctrl-C means
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    process, most = psutil.Process(), {"time": float("inf"), "memory": float("inf")}
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent and time.monotonic() < most["time"]:
            if process.memory_info().rss > most["memory"]:
                os._exit(_OUT_OF_MEMORY)
            time.sleep(0.02)
        os._exit(_OUT_OF_TIME)

    threading.Thread(target=watch, daemon=True).start()
    db = duckdb.connect(config={"temp_directory": ""})
    db.execute("SET enable_progress_bar = false; SET python_enable_replacements = false; SET TimeZone = 'UTC'")
    db.execute("".join(f"SET {name} = {value};" for name, value in _SETTINGS.items()))
    db.execute("CREATE SCHEMA raw; CREATE SCHEMA typed; SET search_path = 'main,raw'; SET lock_configuration = true")
    while True:  # until the run closes the pipe
        verb, *arguments = pickle.load(sys.stdin.buffer)
        failure = answer = None
        if verb == "limit":
            most["time"] = time.monotonic() + arguments[0]
            if most["memory"] == float("inf"):
                most["memory"] = process.memory_info().rss + arguments[1]
        else:
            sql, incoming = arguments
            try:
                if incoming is not None:
                    db.register("incoming", incoming)
                answer = db.execute(sql).to_arrow_table()
            except (duckdb.OutOfMemoryException, MemoryError):
                os._exit(_OUT_OF_MEMORY)
            except duckdb.Error as error:
                failure = str(error)
            db.unregister("incoming")
        pickle.dump((failure, answer), answers, protocol=5)
        answers.flush()


if __name__ == "__main__":
    _serve()
