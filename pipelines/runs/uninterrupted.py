"""Work that a signal must not break off."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal takes effect after the block.

    Signals come in twos: people press Ctrl-C again, and a pool of processes ends them all once one has gone.
    """
    heard: list[int] = []
    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                before = signal.signal(number, lambda number, frame: heard.append(number))
                handlers.callback(signal.signal, number, before)
        yield
    if heard:
        signal.raise_signal(heard[0])
