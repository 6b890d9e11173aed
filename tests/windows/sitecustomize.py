"""Runs at the start of each Python under Wine, where python.sh puts it on the path.

Under Wine, an idle event loop now and then misses the call by which another thread wakes it, and
Zarr then waits for ever. Here no loop sleeps for long, so a missed call is only a short delay.
"""

from asyncio.windows_events import IocpProactor

LONGEST_SLEEP = 0.05  # seconds
_select = IocpProactor.select


def _select_briefly(self, timeout=None):
    return _select(self, LONGEST_SLEEP if timeout is None else min(timeout, LONGEST_SLEEP))


IocpProactor.select = _select_briefly
