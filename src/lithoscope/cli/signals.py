"""Ctrl-C, and a batch system's request to end."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_GRACE_SECONDS = 3.0


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Unwind on SIGINT or SIGTERM, and exit with 128 plus the signal's number, as shells expect."""
    received: list[int] = []

    def stop(number: int, _: Any) -> None:
        if received:
            _leave(number)
        received.append(number)
        # A library may swallow the exception or wait on a socket. What is stored is safe at any moment.
        timer = threading.Timer(_GRACE_SECONDS, _leave, (number,))
        timer.daemon = True
        timer.start()
        raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        if received:
            _leave(received[0])
        for number, handler in before.items():
            signal.signal(number, handler)


def _leave(number: int) -> None:
    show_cursor = "\x1b[?25h" if sys.stdout.isatty() else ""
    os.write(2, f"{show_cursor}\nStopped. What was finished is kept, and the same command resumes.\n".encode())
    os._exit(128 + number)
