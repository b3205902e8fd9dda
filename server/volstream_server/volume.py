"""What producers work on: one scalar on one mesh, with all that derives from them made once and cached."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import TypeVar

import numpy as np

from volstream_shared.record import Array
from volstream_shared.summary import Histogram, Selection, Statistics
from volstream_shared.transfer import widened

from .cache import Cache
from .mesh import fields, statistics
from .mesh.adjacency import face_neighbours
from .mesh.edges import Edges, find_edges
from .mesh.gradients import point_gradients
from .mesh.measure import signed_volumes
from .mesh.weld import weld
from .store.entry import StepData

T = TypeVar("T")


class Volume:
    """Made for one request, and cheap to make. It holds on to what it has used, whatever the cache drops."""

    def __init__(self, data: StepData, selection: Selection, cache: Cache) -> None:
        self._id, self._record, self.mesh, self.association, self._stored = data
        self.selection, self._cache = selection, cache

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

    @property
    def on_cells(self) -> bool:
        return self.association == "cell"

    @cached_property
    def values(self) -> Array:
        """float64, one for each point or cell."""
        return self.of_field("values", lambda: fields.scalar(self._stored, self.selection.component))

    @cached_property
    def point_values(self) -> Array:
        if not self.on_cells:
            return self.values
        return self.of_field(
            "smoothed", lambda: fields.to_points(self.mesh, self.welded, self.values, self.cell_volumes)
        )

    @cached_property
    def drawn(self) -> Array:
        """Which cells have only finite values. The others are transparent."""

        def find() -> Array:
            finite = np.isfinite(self.values)
            if self.on_cells:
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
        owners = cells if self.on_cells else self.mesh.connectivity[self.mesh.offsets[cells]]
        return Statistics(
            selection=self.selection,
            association=self.association,
            bounds=self._record.bounds,
            range=fields.finite_range(self.values),
            typical_range=statistics.typical_range(self.values),
            median=statistics.weighted_median(self.values[owners], self.cell_volumes[cells]),
            typical_gradient=float(np.quantile(magnitudes[statistics.sample(len(magnitudes))], 0.95)),
            max_gradient=magnitudes.max(),
        )

    def histogram(self, bins: int) -> Histogram:
        """Of the points, over the ranges that a transfer function has by default."""
        ranges = widened(self.statistics.typical_range), (0.0, self.statistics.typical_gradient or 1.0)
        counts = statistics.joint_histogram(self.point_values, fields.scalar(self.gradients), ranges, bins)
        return Histogram(value_range=ranges[0], gradient_range=ranges[1], counts=counts.tolist())
