"""What producers work on: one scalar on one mesh, with all that derives from them made once and cached."""

import math
import sys
from collections.abc import Callable, Hashable
from functools import cached_property
from pathlib import Path
from typing import Self, TypeVar

import numpy as np

from volstream_shared.record import Array
from volstream_shared.summary import Histogram, Selection, Statistics
from volstream_shared.transfer import widened

from .cache import Cache
from .mesh import fields, statistics
from .mesh.adjacency import face_neighbours
from .mesh.edges import Edges, find_edges
from .mesh.gradients import point_gradients
from .mesh.measure import orient, signed_volumes
from .mesh.mesh import Mesh
from .mesh.split import split
from .mesh.tetrahedra import Linked, link
from .mesh.weld import weld
from .store import attachments
from .store.arrays import Layout
from .store.entry import StepData, StepRecord

T = TypeVar("T")

_MOST_SHARED = 2_000_000
"""Beyond this many points or cells, a step's values outweigh its slices."""


class Volume:
    """Made for one request, and cheap to make. It holds on to what it has used, whatever the cache drops."""

    def __init__(self, data: StepData, selection: Selection, cache: Cache) -> None:
        self._id, self._record, self.mesh, self._association, self._stored, self._folder, self._is_series = data
        self.selection, self._cache = selection, cache

    @classmethod
    def in_memory(cls, mesh: Mesh, values: Array) -> Self:
        """Of a mesh that is in no store, with a value at each point. Its cells are oriented in place."""
        volume = orient(mesh).sum()
        layout = Layout(fields=(), file_points=len(mesh.points), file_cells=len(mesh.kinds), notes=())
        record = StepRecord(layout=layout, bounds=mesh.bounds, volume=volume, geometry=0, checksums={})
        return cls(StepData("", record, mesh, "point", values[:, None], Path(), False), Selection(), Cache(sys.maxsize))

    def of_mesh(self, name: Hashable, make: Callable[[], T]) -> T:
        """Something that follows from the geometry alone, shared by all fields and time steps that have it."""
        return self._cache.fetch((self._id, self._record.geometry, name), make)

    def of_field(self, name: Hashable, make: Callable[[], T]) -> T:
        """Something that follows from this scalar."""
        return self._cache.fetch((self._id, self.selection, name), make)

    @cached_property
    def welded(self) -> Array:
        return self.of_mesh("welded", lambda: weld(self.mesh.points))

    @cached_property
    def edges(self) -> Edges:
        return self.of_mesh("edges", lambda: find_edges(self.mesh))

    @cached_property
    def neighbours(self) -> Array:
        return self.of_mesh("neighbours", lambda: face_neighbours(self.mesh, self.welded))

    @cached_property
    def cell_volumes(self) -> Array:
        return self.of_mesh("volumes", lambda: np.abs(signed_volumes(self.mesh)))

    @cached_property
    def tetrahedra(self) -> tuple[Array, Array]:
        """Their corners, and the cell of each."""
        return self.of_mesh("tetrahedra", lambda: split(self.mesh, self.welded))

    @cached_property
    def linked(self) -> Linked:
        return self.of_mesh("linked", lambda: link(self.tetrahedra[0], self.welded))

    @cached_property
    def field_linked(self) -> Linked:
        """Linked only where the values join: repeated points stay apart if the field jumps between them."""

        def is_continuous() -> bool:
            return self.on_cells or np.array_equal(self.values[self.welded], self.values, equal_nan=True)

        if self.of_field("continuous", is_continuous):
            return self.linked
        return self.of_mesh("unwelded", lambda: link(self.tetrahedra[0], np.arange(len(self.welded), dtype=np.uint32)))

    @property
    def diagonal(self) -> float:
        return math.dist(*self._record.bounds)

    def attachment(self, name: str) -> Array:
        """The triangles of a surface that was uploaded with the mesh."""
        return attachments.load(self._folder, name)

    @property
    def on_cells(self) -> bool:
        """Whether `values` are those of cells."""
        return self._association == "cell" and not self.selection.smooth

    @cached_property
    def _scalar(self) -> Array:
        def extract() -> Array:
            values = fields.scalar(self._stored, self.selection.component)
            return fields.logarithm(values) if self.selection.log else values

        return self.of_field("scalar", extract)

    @cached_property
    def point_values(self) -> Array:
        if self._association == "point":
            return self._scalar
        return self.of_field(
            "smoothed", lambda: fields.to_points(self.mesh, self.welded, self._scalar, self.cell_volumes)
        )

    @property
    def values(self) -> Array:
        """float64, one for each point or cell."""
        return self._scalar if self.on_cells else self.point_values

    @cached_property
    def drawn(self) -> Array:
        """Which cells have only finite values. The others are transparent."""

        def find() -> Array:
            finite = np.isfinite(self._scalar)
            if self._association == "cell":
                return finite
            return np.ones(len(self.mesh.kinds), bool) if finite.all() else fields.all_corners(self.mesh, finite)

        return self.of_field("drawn", find)

    @cached_property
    def gradients(self) -> Array:
        """(points, 3) float64. Those of a field on cells are of its smoothed values."""
        return self.of_field("gradients", lambda: point_gradients(self.mesh, self.welded, self.point_values))

    @cached_property
    def statistics(self) -> Statistics:
        return self.of_field("statistics", self._measure)

    def _measure(self) -> Statistics:
        magnitudes = np.nan_to_num(fields.scalar(self.gradients), posinf=0)
        cells = statistics.sample(len(self.mesh.kinds))
        points, volumes = self.mesh.connectivity[self.mesh.offsets[cells]], self.cell_volumes[cells]
        # Counted by cell, a boundary layer would set the typical gradient; by volume, the far field would.
        typical_gradient = statistics.weighted_quantile(magnitudes[points], np.sqrt(volumes), 0.95)
        sides = np.ptp(self._record.bounds, axis=0)
        is_small = max(len(self.mesh.points), len(self.mesh.kinds)) <= _MOST_SHARED
        return Statistics(
            selection=self.selection,
            association="cell" if self.on_cells else "point",
            components=self._stored.shape[1],
            geometry=self._record.geometry,
            shares_geometry=self._is_series and self._record.geometry == 0 and is_small and bool(self.drawn.all()),
            bounds=self._record.bounds,
            thickness=2 * self._record.volume / (sides @ np.roll(sides, 1)),
            range=fields.finite_range(self._scalar),
            typical_range=statistics.typical_range(self._scalar),
            median=statistics.weighted_quantile(self.values[cells if self.on_cells else points], volumes, 0.5),
            typical_gradient=typical_gradient or magnitudes.max() / 4,
            max_gradient=magnitudes.max(),
        )

    def histogram(self, bins: int) -> Histogram:
        """Of the points, over the ranges that a transfer function has by default."""
        ranges = widened(self.statistics.typical_range), (0.0, self.statistics.typical_gradient or 1.0)
        counts = statistics.joint_histogram(self.point_values, fields.scalar(self.gradients), ranges, bins)
        return Histogram(value_range=ranges[0], gradient_range=ranges[1], counts=counts.tolist())
