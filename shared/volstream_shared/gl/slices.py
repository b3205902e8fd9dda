"""The renderer of the method `slices`.

Slices sample each ray, and the thickness that they add up to is never quite the ray's length inside the
mesh: hence the wood grain of slice renderers. That length is known exactly from the boundary, as the
distances to where the ray leaves less those to where it enters. Each pixel's optical depth is scaled by
the ratio of the two. A constant field is then exact for any direction, count and refinement.
"""

from typing import Any

import moderngl
import numpy as np

from ..methods.polygons import VERTEX_WIDTH, Triangles
from ..methods.slices import Stack
from ..queries import BoundaryQuery, Query, SlicesQuery
from ..record import Array
from .frame import Frame
from .programs import Programs
from .target import Target

_ATTRIBUTES = (("a_position", 3), ("a_value", 1), ("a_gradient", 3), ("a_thickness", 1))
assert sum(width for _, width in _ATTRIBUTES) == VERTEX_WIDTH


class _Batch:
    """Triangles on the GPU."""

    def __init__(self, ctx: moderngl.Context, triangles: Triangles) -> None:
        self._ctx = ctx
        self.lattice, self.scale = triangles.lattice, triangles.scale
        self._buffers = [ctx.buffer(triangles.vertices)]

    def index_buffer(self, indices: Array) -> moderngl.Buffer:
        self._buffers.append(self._ctx.buffer(np.ascontiguousarray(indices)))
        return self._buffers[-1]

    def uniforms(self, frame: Frame) -> dict[str, Any]:
        return {**frame.uniforms, **frame.lattice_uniforms(self.lattice), **frame.scale_uniforms(self.scale)}

    def render(self, program: moderngl.Program, indices: moderngl.Buffer, triangles: int) -> None:
        used = [name for name, _ in _ATTRIBUTES if program.get(name, None) is not None]
        layout = " ".join(f"{width}f" if name in used else f"{width}x4" for name, width in _ATTRIBUTES)
        array = self._ctx.vertex_array(program, [(self._buffers[0], layout, *used)], indices)
        array.render(vertices=3 * triangles)
        array.release()

    def release(self) -> None:
        for buffer in self._buffers:
            buffer.release()


class _Boundary(_Batch):
    def __init__(self, ctx: moderngl.Context, triangles: Triangles) -> None:
        super().__init__(ctx, triangles)
        self._indices, self._count = self.index_buffer(triangles.indices), len(triangles.indices)

    def draw(self, frame: Frame, programs: Programs) -> None:
        program = programs.get("polygons", "slices", {*frame.features, "BOUNDARY"}, self.uniforms(frame))
        self.render(program, self._indices, self._count)


class _Stack(_Batch):
    def __init__(self, ctx: moderngl.Context, stack: Stack) -> None:
        super().__init__(ctx, stack.triangles)
        self._stack = stack._replace(triangles=stack.triangles._replace(vertices=np.empty(0)))
        self.finest, self._coarsest = int(stack.strides.min()), int(stack.strides.max())
        self._orders: dict[int, tuple[moderngl.Buffer, moderngl.Buffer, Array, Array]] = {}

    def draw(self, frame: Frame, programs: Programs) -> None:
        stride = self.finest
        while frame.detail and 2 * stride * frame.detail <= 1 and stride < self._coarsest:
            stride *= 2
        if stride not in self._orders:
            indices, depths, before = self._stack.ordered(stride)
            self._orders[stride] = (self.index_buffer(indices), self.index_buffer(indices[::-1]), depths, before)
        rising, falling, depths, before = self._orders[stride]

        frustum, step = frame.view.frustum, np.array(self.lattice.steps[2])
        spacing = np.linalg.norm(step)
        normal = step / spacing
        eye_depth = np.dot(np.subtract(frustum.eye, self.lattice.origin), normal) / spacing
        if frustum.parallel:
            eye_depth = -np.inf if np.dot(normal, frustum.axes[2]) > 0 else np.inf
        uniforms = self.uniforms(frame) | {
            "u_normal": tuple(frustum.axes @ normal),
            "u_spacing": stride * spacing / frame.view.statistics.diagonal,
        }
        program = programs.get("polygons", "slices", frame.features, uniforms)
        below = int(before[np.searchsorted(depths, eye_depth)])
        self.render(program, rising, below)  # towards the eye, from both sides
        self.render(program, falling, int(before[-1]) - below)


class SlicesRenderer:
    def __init__(self, ctx: moderngl.Context, programs: Programs) -> None:
        self._ctx, self._programs = ctx, programs
        self._sums = Target(ctx, count=2)
        self._loaded: dict[Any, Any] = {}

    def load(self, query: SlicesQuery | BoundaryQuery, answer: Stack | Triangles | None) -> None:
        self.keep(set(self._loaded) - {query})
        if answer is not None:
            self._loaded[query] = (
                _Stack(self._ctx, answer) if isinstance(answer, Stack) else _Boundary(self._ctx, answer)
            )

    def keep(self, queries: set[Query]) -> None:
        for query in set(self._loaded) - queries:
            self._loaded.pop(query).release()

    def draw(self, frame: Frame) -> None:
        usable = [query for query in self._loaded if query.selection == frame.view.statistics.selection]
        boundaries = [query for query in usable if isinstance(query, BoundaryQuery)]
        stacks = [query for query in usable if isinstance(query, SlicesQuery)]
        if not boundaries:
            return
        self._sums.begin(frame.target.size)
        self._loaded[boundaries[-1]].draw(frame, self._programs)
        if stacks:
            best = max(reversed(stacks), key=lambda query: self._merit(query, frame))
            self._loaded[best].draw(frame, self._programs)
        frame.target.use()
        color, path = self._sums.textures
        self._programs.cover("slices_resolve", (), {"u_color": color, "u_path": path})

    def _merit(self, query: SlicesQuery, frame: Frame) -> tuple[bool, float]:
        """A stack that covers the view beats one that does not; then the more planes face the eye, the better."""
        frustum = frame.view.frustum
        covers = query.frustum is None or (query.frustum == frustum and frame.detail is None)
        facing = abs(np.dot(query.normal, frustum.axes[2]))
        return covers, facing * query.count / self._loaded[query].finest * (1 if query.frustum is None else 1.01)
