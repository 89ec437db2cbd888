"""End a command within seconds of Ctrl-C or SIGTERM, whatever it is in the middle of."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil

INTERRUPTED = 130
_PATIENCE_SECONDS = 8


def hush_lost_signals() -> None:
    """Python prints a signal that lands in a finaliser as an ignored error. `watching` still ends the command."""
    before = sys.unraisablehook
    sys.unraisablehook = lambda lost: None if lost.exc_type is KeyboardInterrupt else before(lost)


def end_descendants() -> None:
    """But for Python's own tracker of semaphores, which ends with the command, and would be started anew."""
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if not any("multiprocessing.resource_tracker" in word for word in process.cmdline()):
                process.kill()


@contextmanager
def watching(last_words: Callable[[], None]) -> Iterator[threading.Event]:
    """The event is set by a signal, even if a library swallows it. If the block then goes on, the process is ended."""
    signalled, left = threading.Event(), threading.Event()
    ear, mouth = socket.socketpair()
    mouth.setblocking(False)

    def watch() -> None:
        with ear:
            while (heard := ear.recv(1)) and heard[0] not in (signal.SIGINT, signal.SIGTERM):
                pass
        if heard:
            signalled.set()
            if not left.wait(_PATIENCE_SECONDS):
                end_descendants()
                (farewell := threading.Thread(target=last_words, daemon=True)).start()
                farewell.join(2)
                os._exit(INTERRUPTED)

    before = signal.set_wakeup_fd(mouth.fileno())
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield signalled
    finally:
        left.set()
        signal.set_wakeup_fd(before)
        mouth.close()
