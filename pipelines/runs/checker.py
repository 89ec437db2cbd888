"""A second process for the checks.

Importing Great Expectations takes seconds. This process does it on another core, while the command starts Dagster.
"""

import gc
import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from functools import partial
from typing import TypeVar

T = TypeVar("T")
_NEEDED_NEXT = ("linopy", "altair")
_waiting: list[subprocess.Popen[bytes]] = []


def start_checker() -> None:
    command = [sys.executable, "-P", "-m", __name__]
    _waiting.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL))


def dismiss_checker() -> None:
    while _waiting:
        with _waiting.pop() as process:
            process.kill()


def by_checker(work: Callable[[], T]) -> T:
    """With no checker, or one that fails, the work is done here, where any error of its own then shows."""
    from model.search.deadline import in_background

    if _waiting:
        with suppress(Exception):
            answer = in_background(partial(_waiting.pop().communicate, pickle.dumps(work)))
            for module in _NEEDED_NEXT:
                importlib.import_module(module)
            return pickle.loads(answer.result()[0])
    return work()


if __name__ == "__main__":
    gc.set_threshold(100_000, 20, 20)
    with redirect_stdout(sys.stderr):
        from validation.expectations import Validator

        Validator()
        outcome = pickle.load(sys.stdin.buffer)()
    pickle.dump(outcome, sys.stdout.buffer)
    sys.stdout.flush()
    os._exit(0)  # an orderly shutdown would keep the command waiting for half a second
