"""What the server does, apart from how it is asked. Every method blocks, and may be called from any thread."""

import math
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from volstream_shared.codec.parts import Piece
from volstream_shared.decor import blank, decorated
from volstream_shared.picture import to_png
from volstream_shared.queries import PictureQuery, Query, SlicesQuery
from volstream_shared.record import vector
from volstream_shared.scene import Scene
from volstream_shared.summary import Selection, Statistics
from volstream_shared.view import View, select

from .allocator import keep_freed_memory
from .cache import Cache
from .headless import HeadlessPainter
from .raycast.caster import cast
from .raycast.pictures import produce_pictures
from .settings import Settings
from .slicing.boundary import produce_boundary
from .slicing.stack import produce_slices
from .sorting.orders import produce_order
from .store.store import Store
from .surfaces import produce_surface
from .volume import Volume
from .whole_mesh import produce_tetrahedra, produce_values

PRODUCERS: dict[str, Callable[[Volume, Any], Iterator[Piece]]] = {
    "slices": produce_slices,
    "surface": produce_surface,
    "values": produce_values,
    "tetrahedra": produce_tetrahedra,
    "order": produce_order,
    "picture": produce_pictures,
    "boundary": produce_boundary,
}
"""By the kind of query."""


class Service:
    def __init__(self, settings: Settings) -> None:
        keep_freed_memory()
        self.limits = settings.limits
        self.store = Store(settings)
        self.cache = Cache(settings.limits.cache_bytes)
        self._painter = HeadlessPainter()

    def remove(self, mesh_id: str) -> None:
        self.store.remove(mesh_id)
        self.cache.forget(mesh_id)

    def attach(self, mesh_id: str, file: Path) -> None:
        self.store.attach(mesh_id, file)
        self.cache.forget(mesh_id)  # pictures and shapes may hold an older surface of that name

    def volume(self, mesh_id: str, wanted: Scene | Selection) -> Volume:
        """The scalar that a scene or a selection names."""
        selection = select(self.store.entry(mesh_id).summary, wanted)
        entry = self.store.entry(mesh_id, selection.time_step)
        return Volume(entry.data(selection.time_step, selection.field), selection, self.cache)

    def statistics(self, mesh_id: str, wanted: Scene | Selection, hold_range: bool) -> Statistics:
        """With `hold_range`, what defaults follow from is taken over all time steps, and so stays put."""
        own = self.volume(mesh_id, wanted).statistics
        if not hold_range:
            return own

        def gather() -> dict[str, Any]:
            steps = range(self.store.entry(mesh_id).summary.time_steps)
            each = [self.volume(mesh_id, own.selection.model_copy(update={"time_step": s})).statistics for s in steps]
            lows, highs = np.transpose([step.typical_range for step in each])
            bounds = np.array([step.bounds for step in each])
            return {
                "typical_range": (float(lows.min()), float(highs.max())),
                "thickness": each[0].thickness,
                "median": float(np.median([step.median for step in each])),
                "typical_gradient": max(step.typical_gradient for step in each),
                "bounds": (vector(bounds[:, 0].min(axis=0)), vector(bounds[:, 1].max(axis=0))),
            }

        any_step = own.selection.model_copy(update={"time_step": 0})
        return own.model_copy(update=self.cache.fetch((mesh_id, any_step, "held"), gather))

    def produce(self, mesh_id: str, query: Query) -> Generator[Piece]:
        """The parts that answer a query. An answer that is read to its end is cached."""
        if isinstance(query, SlicesQuery):
            self.limits.check("slices", query.count, "the number of slices")
        if isinstance(query, PictureQuery):
            self.limits.check("picture_pixels", math.prod(query.scene.size), "the size of the picture")
        volume = self.volume(mesh_id, query.selection)
        if (cached := self.cache.get((mesh_id, query))) is not None:
            yield from cached
            return
        pieces: list[Piece] = []
        size = 0
        for piece in PRODUCERS[query.kind](volume, query):
            size += len(piece.data)
            if piece.data and size <= self.cache.budget // 4:
                pieces.append(piece)
            yield piece
        if size <= self.cache.budget // 4:
            self.cache.put((mesh_id, query), pieces)

    def render(self, mesh_id: str, scene: Scene) -> tuple[bytes, str]:
        """The scene as a PNG, at final quality, and the method that drew it."""
        self.limits.check("picture_pixels", math.prod(scene.size), "the size of the picture")
        volume = self.volume(mesh_id, scene)
        view = View.of(scene, self.statistics(mesh_id, scene, scene.hold_range))
        if scene.method in ("auto", "raycast"):
            pixels = blank(scene)
            list(cast(volume, view, pixels))
            return to_png(decorated(pixels, view)), "raycast"
        pixels = self._painter.paint(scene.method, view, lambda query: (p.data for p in self.produce(mesh_id, query)))
        return to_png(pixels), scene.method

    def close(self) -> None:
        self._painter.close()
