"""Progress of long work, as log records that a front end may draw."""

import contextlib
import functools
import logging
import sys
import threading
import time
from collections.abc import Iterator
from html import escape
from typing import Any

logger = logging.getLogger("liets.progress")
_thread = threading.local()


def report(task: str, fraction: float) -> None:
    """Say that `task` is `fraction` (0 to 1) done."""
    if not getattr(_thread, "is_hidden", False):
        logger.debug("%s: %.0f%%", task, 100 * fraction, extra={"task": task, "fraction": fraction})
        if "ipykernel" in sys.modules:  # a notebook has no front end of ours to listen
            show(task, fraction)


@contextlib.contextmanager
def hidden() -> Iterator[None]:
    """Report nothing from this thread meanwhile."""
    was_hidden, _thread.is_hidden = getattr(_thread, "is_hidden", False), True
    try:
        yield
    finally:
        _thread.is_hidden = was_hidden


QUIET_SECONDS = 0.5  # before the first drawing, and between drawings


class _Bar:
    def __init__(self, shell: Any) -> None:
        self.handle: Any = None
        self.due: float | None = None
        self.lock = threading.Lock()
        shell.events.register("post_run_cell", self.clear)

    def show(self, task: str, fraction: float) -> None:
        from IPython.display import display

        with self.lock:
            now = time.monotonic()
            self.due = self.due or now + QUIET_SECONDS
            if now < self.due and not (self.handle and fraction >= 1):
                return
            self.due = now + QUIET_SECONDS
            bar = {"text/html": f'<progress value="{fraction:.3f}"></progress> {escape(task)}: {fraction:.0%}'}
            if self.handle:
                self.handle.update(bar, raw=True)
            else:
                self.handle = display(bar, raw=True, display_id=True)

    def clear(self, _: object = None) -> None:
        with self.lock:
            if self.handle:
                self.handle.update({"text/html": ""}, raw=True)
            self.handle = self.due = None


@functools.cache
def _bar(shell: Any) -> _Bar:
    return _Bar(shell)


def show(task: str, fraction: float) -> None:
    """Show a progress bar, if a notebook's kernel runs this."""
    from IPython import get_ipython

    if hasattr(shell := get_ipython(), "kernel"):
        _bar(shell).show(task, fraction)
