"""Ctrl-C: holding it back during steps that must not be cut short, and knowing it when it comes in disguise."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C takes effect only once the block has ended."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is None:  # None: a handler from outside Python
        yield
        return
    pressed = threading.Event()
    previous = signal.signal(signal.SIGINT, lambda *_: pressed.set())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if pressed.is_set():
        signal.raise_signal(signal.SIGINT)


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """Inside compiled code or an import, Ctrl-C can surface as the cause of another error. Raise it as itself."""
    try:
        yield
    except (SystemError, ImportError, RuntimeError) as error:
        cause: BaseException | None = error
        while cause is not None:
            if isinstance(cause, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            cause = cause.__cause__
        raise
