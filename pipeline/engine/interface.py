"""What a sweep needs of the place where its tasks run: threads, or a cluster."""

from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

from ..store.locking import Lock
from .compilation import Kernels

Item = TypeVar("Item")
Result = TypeVar("Result")


class Engine(Protocol):
    """Somewhere to run tasks."""

    def threads(self) -> int:
        """Say how many tasks can run at once."""

    def check(self, lock: Lock | None, kernels: Kernels = ()) -> None:
        """Raise unless every worker could do its part of a sweep into the locked store.

        `kernels` are the compiled solvers that the tasks will call.
        """

    def run(
        self,
        task: Callable[[Item], Result],
        items: Iterable[Item],
        receive: Callable[[Result], object],
    ) -> None:
        """Call `task` on each item, and `receive` here on each result as it arrives."""
