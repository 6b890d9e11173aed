"""Hides the tracebacks that Dask logs for faults which reach the user as a message anyway."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module

_DASK_PACKAGES = ("distributed", "dask_jobqueue")
_SHARED_LOGGERS = ("asyncio", "tornado.application", "tornado.general")
"""Dask logs through these too, but so may the caller's own event loop."""
_DASK_THREAD = "IO loop"


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Silence Dask below CRITICAL within the block, and leave all other logging as it is."""
    import_module("distributed")  # now, since importing it sets the levels of its loggers

    def is_not_from_dask(record: logging.LogRecord) -> bool:
        return record.threadName != _DASK_THREAD

    with ExitStack() as stack:
        for logger in _dask_loggers():
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        for logger in map(logging.getLogger, _SHARED_LOGGERS):
            stack.callback(logger.removeFilter, is_not_from_dask)
            logger.addFilter(is_not_from_dask)
        yield


def _dask_loggers() -> list[logging.Logger]:
    """Return the logger of each package, and those below it that have a level of their own."""
    below = [
        logger
        for name, logger in list(logging.root.manager.loggerDict.items())
        if name.startswith(tuple(f"{package}." for package in _DASK_PACKAGES))
        and isinstance(logger, logging.Logger)
        and logger.level != logging.NOTSET
    ]
    return [*map(logging.getLogger, _DASK_PACKAGES), *below]
