"""Undo and redo."""

from typing import Generic, TypeVar

T = TypeVar("T")


class History(Generic[T]):
    def __init__(self, first: T) -> None:
        self._states, self._at = [first], 0

    @property
    def can_undo(self) -> bool:
        return self._at > 0

    @property
    def can_redo(self) -> bool:
        return self._at < len(self._states) - 1

    def record(self, state: T) -> None:
        if state != self._states[self._at]:
            self._at += 1
            self._states[self._at :] = [state]

    def undo(self) -> T:
        self._at -= self.can_undo
        return self._states[self._at]

    def redo(self) -> T:
        self._at += self.can_redo
        return self._states[self._at]
