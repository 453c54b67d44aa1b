"""Progress of long work, as log records that a front end may draw."""

import contextlib
import logging
from collections.abc import Iterator

logger = logging.getLogger("liets.progress")


def report(task: str, fraction: float) -> None:
    """Say that `task` is `fraction` (0 to 1) done."""
    logger.debug("%s: %.0f%%", task, 100 * fraction, extra={"task": task, "fraction": fraction})


@contextlib.contextmanager
def hidden() -> Iterator[None]:
    """Report nothing meanwhile."""
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
