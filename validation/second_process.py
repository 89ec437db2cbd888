"""Great Expectations takes seconds to import. A command has that done on another core while it starts up itself."""

import atexit
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

T = TypeVar("T")
_started: list["subprocess.Popen[bytes]"] = []
_turn = threading.Lock()


def start() -> None:
    if (os.cpu_count() or 1) > 1 and "great_expectations" not in sys.modules:
        command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        _started.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL))
        atexit.register(stop)


def stop() -> None:
    while _started:
        with suppress(OSError), _started.pop() as process:
            process.kill()


def call(function: Callable[..., T], *arguments: Any) -> T:
    """In that process while there is one. What fails there is done here, where it can say why."""
    with _turn:
        for process in _started:
            assert process.stdin and process.stdout
            try:
                pickle.dump((function, arguments), process.stdin)
                process.stdin.flush()
                return pickle.load(process.stdout)
            except BaseException as error:
                stop()
                if not isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                    raise
        return function(*arguments)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command decides what Ctrl-C means
    gc.set_threshold(100_000, 20, 20)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    from prodnet.validation.batches import batch_source

    batch_source()
    while True:  # until the command closes the pipe
        function, arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(function(*arguments), answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
