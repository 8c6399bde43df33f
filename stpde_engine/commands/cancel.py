"""Ends the process promptly and cleanly when it is asked to stop."""

import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..core.atomic import abandon

_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


@contextmanager
def cancellable(announce: Callable[[], None]) -> Iterator[None]:
    """On a signal, remove unfinished files, call `announce`, and exit with 128 plus its number.

    Python runs a handler only between two statements, which may be minutes apart during meshing
    or a factorisation. So a thread of its own waits for the signal.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heeded = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    threading.Thread(target=_wait, args=(receiver, heeded, announce), daemon=True).start()
    wakeup = signal.set_wakeup_fd(sender.fileno())
    handlers = {number: signal.signal(number, lambda *_: None) for number in heeded}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(wakeup)
        sender.close()


def _wait(receiver: socket.socket, heeded: list[int], announce: Callable[[], None]) -> None:
    with receiver:
        while received := receiver.recv(1):
            if received[0] in heeded:
                try:
                    abandon()
                    announce()
                finally:
                    os._exit(128 + received[0])
