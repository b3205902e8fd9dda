"""The four native kinds of cell, each one small table. Algorithms are written once over these tables.

Corners are numbered as in VTK: a base, counter-clockwise as seen from the rest of the cell, then the apex
or the top. Faces run counter-clockwise as seen from outside.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from volstream_shared.record import Array

T = TypeVar("T")


class CellKind(NamedTuple):
    name: str
    faces: tuple[tuple[int, ...], ...]
    mirror: tuple[int, ...]
    """The order of corners that turns the cell inside out."""
    centre_slopes: tuple[tuple[float, float, float], ...]
    """d(shape function)/d(r, s, t) at the centre, up to a factor for each of r, s and t."""
    centre_weight: float
    """The volume of an affine cell over the determinant that those slopes give."""

    @property
    def size(self) -> int:
        return len(self.mirror)

    @property
    def edges(self) -> list[tuple[int, int]]:
        return sorted((a, b) for face in self.faces for a, b in sides(face) if a < b)


def sides(loop: Sequence[T]) -> list[tuple[T, T]]:
    """Each item of a closed loop with the next one."""
    return list(pairwise([*loop, *loop[:1]]))


TETRAHEDRON, PYRAMID, WEDGE, HEXAHEDRON = range(4)

KINDS = (
    CellKind(
        "tetrahedron",
        ((1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1)),  # face i lies opposite corner i
        (0, 2, 1, 3),
        ((-1, -1, -1), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
        1 / 6,
    ),
    CellKind(
        "pyramid",
        ((0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)),
        (0, 3, 2, 1, 4),
        ((-1, -1, -1), (1, -1, -1), (1, 1, -1), (-1, 1, -1), (0, 0, 4)),
        1 / 48,
    ),
    CellKind(
        "wedge",
        ((0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
        (0, 2, 1, 3, 5, 4),
        ((-1, -1, -1), (1, 0, -1), (0, 1, -1), (-1, -1, 1), (1, 0, 1), (0, 1, 1)),
        1 / 24,
    ),
    CellKind(
        "hexahedron",
        ((0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
        (0, 3, 2, 1, 4, 7, 6, 5),
        ((-1, -1, -1), (1, -1, -1), (1, 1, -1), (-1, 1, -1), (-1, -1, 1), (1, -1, 1), (1, 1, 1), (-1, 1, 1)),
        1 / 64,
    ),
)


def _padded(rows: list[Array], shape: tuple[int, ...], dtype: type) -> Array:
    table: Array = np.zeros((len(rows), *shape), dtype)
    for entry, row in zip(table, rows, strict=True):
        entry[: len(row)] = row
    return table


# The same tables as arrays, indexed by kind, for kernels. A triangle repeats its last corner.
SIZES = np.array([kind.size for kind in KINDS], np.uint8)
FACE_COUNTS = np.array([len(kind.faces) for kind in KINDS], np.uint8)
FACES = _padded([np.array([(*f, f[-1])[:4] for f in kind.faces]) for kind in KINDS], (6, 4), np.uint8)
EDGE_COUNTS = np.array([len(kind.edges) for kind in KINDS], np.uint8)
EDGES = _padded([np.array(kind.edges) for kind in KINDS], (12, 2), np.uint8)
MIRRORS = _padded([np.array(kind.mirror) for kind in KINDS], (8,), np.uint8)
CENTRE_SLOPES = _padded([np.array(kind.centre_slopes) for kind in KINDS], (8, 3), np.float64)
CENTRE_WEIGHTS = np.array([kind.centre_weight for kind in KINDS])
