"""What every reader returns: blocks of cells as the file has them, numbered by VTK's cell types."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from volstream_shared.record import Array


class Ragged(NamedTuple):
    """Lists of different lengths: list i is `items[offsets[i]:offsets[i + 1]]`."""

    items: Array
    offsets: Array

    @classmethod
    def of_rows(cls, rows: Array) -> "Ragged":
        return cls(rows.ravel(), np.arange(len(rows) + 1) * rows.shape[1])

    @classmethod
    def of_lengths(cls, items: Array, lengths: Array) -> "Ragged":
        return cls(items, np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]))

    @property
    def lengths(self) -> Array:
        return np.diff(self.offsets)

    @property
    def owners(self) -> Array:
        """The list that each item is in."""
        return np.repeat(np.arange(len(self.offsets) - 1), self.lengths)

    def rows(self, lists: Array, length: int) -> Array:
        """(lists, length), of lists that all have that length."""
        if len(lists) * length == len(self.items):
            return self.items.reshape(-1, length)
        return self.items[self.offsets[lists, None] + np.arange(length)]

    def take(self, lists: Array) -> "Ragged":
        lengths = self.lengths[lists]
        offsets = Ragged.of_lengths(self.items, lengths).offsets
        at = np.arange(offsets[-1]) + np.repeat(self.offsets[lists] - offsets[:-1], lengths)
        return Ragged(self.items[at], offsets)


@dataclass
class Block:
    points: Array
    cells: Ragged
    types: Array
    point_data: dict[str, Array] = field(default_factory=dict)
    cell_data: dict[str, Array] = field(default_factory=dict)
    hidden: Array | None = None
    """Which cells are ghosts or blanked."""
    faces: Ragged | None = None
    """The points of each face of the polyhedra."""
    cell_faces: Ragged | None = None
    """The faces of each cell; none unless it is a polyhedron."""

    @classmethod
    def of_types(cls, types: Array) -> "Block":
        """Cells that will only be counted."""
        return cls(np.empty((0, 3)), Ragged.of_rows(np.empty((len(types), 0), int)), types)


class Reader(Protocol):
    """An open file."""

    @property
    def times(self) -> Sequence[float]:
        """The time of each step; at least one."""

    def read(self, step: int) -> list[Block]: ...
