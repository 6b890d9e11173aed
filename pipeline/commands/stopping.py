"""Ends a sweep promptly and tidily on Ctrl-C, or when the system asks it to stop."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import NoReturn


@contextmanager
def stopping_on_signals(advice: Callable[[], str]) -> Iterator[None]:
    """Make a signal close the cluster, print the `advice` on how to resume, and exit.

    It does not wait for running blocks, since a store survives a stop at any moment. A second
    signal does not wait for the cluster either.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []

    def leave() -> NoReturn:
        with suppress(OSError):  # after a hang-up, the terminal is gone
            print(f"\nleasepm: interrupted. {advice()}".rstrip(), file=sys.stderr)
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(128 + received[0])

    def stop(number: int, frame: FrameType | None) -> None:
        received.append(number)
        if len(received) > 1:
            leave()
        raise KeyboardInterrupt

    previous = {number: signal.signal(number, stop) for number in _stop_signals()}
    try:
        yield
    finally:
        if received:
            leave()
        for number, handler in previous.items():
            signal.signal(number, handler)


def _stop_signals() -> list[signal.Signals]:
    signals = [signal.SIGINT, signal.SIGTERM]
    if sys.platform == "win32":
        signals.append(signal.SIGBREAK)  # Ctrl-Break, or the console being closed
    elif signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # which it is under nohup
        signals.append(signal.SIGHUP)
    return signals
