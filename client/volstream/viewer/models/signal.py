"""How a model tells its subscribers that it has changed."""

from collections.abc import Callable

Post = Callable[[Callable[[], None]], None]
"""Has a function called on the thread that owns the models. It may be used from any thread."""


class Signal:
    def __init__(self) -> None:
        self._subscribers: list[Callable[[], object]] = []

    def connect(self, subscriber: Callable[[], object]) -> None:
        self._subscribers.append(subscriber)

    def emit(self) -> None:
        for subscriber in self._subscribers:
            subscriber()
