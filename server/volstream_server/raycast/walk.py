"""Walking each ray from tetrahedron to tetrahedron.

A ray holds the triangle that it last crossed. The next tetrahedron adds one corner, and the signs of three
turns about the ray say which old corner that one replaces. No plane is intersected, so flat and inverted
cells are walked like any other.
"""

import numpy as np

from volstream_shared.jit import helper, kernel, u32
from volstream_shared.record import Array, Vector
from volstream_shared.vectors import add, dot, length, row, sub, times

from ..mesh.adjacency import NONE
from ..mesh.tetrahedra import LINKS
from .hits import Ray, Screen, across, ray_of, turn
from .optics import FAINT, OPAQUE, Light, mean_between, through_any, through_faint

_ZERO = (0.0, 0.0, 0.0)


@helper
def _unclipped(planes: Array, ray: Ray) -> tuple[float, float]:
    """The depths between which the ray is on the kept side of every plane (normal, offset)."""
    near, far = 0.0, np.inf
    for plane in range(len(planes)):
        height = dot(row(planes, plane), (ray[0], ray[1], 0.0)) - planes[plane, 3]
        rate = dot(row(planes, plane), (ray[2], ray[3], 1.0))
        if rate > 0:
            near = max(near, -height / rate)
        elif rate < 0:
            far = min(far, -height / rate)
        elif height < 0:
            far = 0.0
    return near, far


@helper
def _behind_surface(light: Light, colors: Array, at: int) -> Light:
    clear = light[3]
    return (
        light[0] + clear * colors[at, 0],
        light[1] + clear * colors[at, 1],
        light[2] + clear * colors[at, 2],
        clear * (1 - colors[at, 3]),
    )


@helper
def _blend(table: Array, a: int, b: int, c: int, u: float, v: float, w: float) -> Vector:
    return add(add(times(row(table, a), u), times(row(table, b), v)), times(row(table, c), w))


@kernel
def walk(
    points: Array,
    gradients: Array,
    cell_x: Array,
    rows: Array,
    visible: Array,
    faces: Array,
    entry_starts: Array,
    entry_faces: Array,
    surface_starts: Array,
    surface_depths: Array,
    surface_colors: Array,
    table: Array,
    shading: tuple[float, float, bool],
    planes: Array,
    screen: Screen,
    top: int,
    picture: Array,
) -> None:
    """Fill a strip of the picture, whose first row is `top`, with premultiplied colour.

    `points` are (n, 4): eye space and x. `gradients` (of points) and `cell_x` (of tetrahedra) may be empty.
    """
    height, width = picture.shape[:2]
    has_gradients, on_cells = len(gradients) > 0, len(cell_x) > 0
    for index in range(width * height):
        column, line = index // height, index % height  # down the strip, so that neighbours share their cells
        pixel = line * width + column
        ray = ray_of(screen, column, top + line)
        stretch = length((ray[2], ray[3], 1.0))
        direction = times((ray[2], ray[3], 1.0), 1 / stretch)
        near, far = _unclipped(planes, ray)
        light = (0.0, 0.0, 0.0, 1.0)
        surface, surface_end = surface_starts[pixel], surface_starts[pixel + 1]
        stop = min(far, surface_depths[surface]) if surface < surface_end else far

        for entry in range(entry_starts[pixel], entry_starts[pixel + 1]):
            face = entry_faces[entry]
            a, b, c, tet = faces[face, 0], faces[face, 1], faces[face, 2], faces[face, 3]
            at_a, at_b, at_c = across(points, a, ray), across(points, b, ray), across(points, c, ray)
            u, v, w = turn(at_b, at_c), turn(at_c, at_a), turn(at_a, at_b)
            scale = 1 / (u + v + w)
            z0 = (u * points[a, 2] + v * points[b, 2] + w * points[c, 2]) * scale
            x0 = (u * points[a, 3] + v * points[b, 3] + w * points[c, 3]) * scale
            g0 = g1 = _blend(gradients, a, b, c, u * scale, v * scale, w * scale) if has_gradients else _ZERO
            reached = max(z0, near)  # beyond z0 where an inverted cell has led the ray backwards

            for _ in range(len(rows)):
                if light[3] < OPAQUE or reached >= far:
                    break
                d = u32(rows[tet, 0] ^ rows[tet, 1] ^ rows[tet, 2] ^ rows[tet, 3] ^ a ^ b ^ c)
                at_d = across(points, d, ray)
                to_a, to_b, to_c = turn(at_d, at_a), turn(at_d, at_b), turn(at_d, at_c)
                if to_b > 0 and to_c <= 0:
                    left, a, at_a, v, w = a, d, at_d, -to_c, to_b
                elif to_c > 0 and to_a <= 0:
                    left, b, at_b, w, u = b, d, at_d, -to_a, to_c
                else:
                    left, c, at_c, u, v = c, d, at_d, -to_b, to_a
                scale = 1 / (u + v + w)
                z1 = (u * points[a, 2] + v * points[b, 2] + w * points[c, 2]) * scale
                x1 = (u * points[a, 3] + v * points[b, 3] + w * points[c, 3]) * scale
                if on_cells:
                    x0 = x1 = cell_x[tet]
                if has_gradients:
                    g1 = _blend(gradients, a, b, c, u * scale, v * scale, w * scale)

                if z0 == reached and z0 < z1 <= stop and not has_gradients:
                    mean, distance = mean_between(table, 0, x0, x1), (z1 - z0) * stretch
                    if mean[3] * distance < FAINT:
                        light, reached = through_faint(light, mean, distance), z1
                while reached < min(z1, far):  # the rest is rarer: dense, lit, clipped, or cut by a surface
                    end = min(z1, stop)
                    if end > reached:
                        s, t = (reached - z0) / (z1 - z0), (end - z0) / (z1 - z0)
                        from_g, to_g = add(g0, times(sub(g1, g0), s)), add(g0, times(sub(g1, g0), t))
                        from_x, to_x, distance = x0 + s * (x1 - x0), x0 + t * (x1 - x0), (end - reached) * stretch
                        light = through_any(light, table, from_x, to_x, from_g, to_g, distance, direction, shading)
                        reached = end
                    if stop < min(z1, far):
                        light, surface = _behind_surface(light, surface_colors, surface), surface + 1
                        stop = min(far, surface_depths[surface]) if surface < surface_end else far

                tet = rows[tet, LINKS + (left > rows[tet, 0]) + (left > rows[tet, 1]) + (left > rows[tet, 2])]
                if tet == NONE or not visible[tet]:
                    break
                z0, x0, g0 = z1, x1, g1

        for at in range(surface, surface_end):
            light = _behind_surface(light, surface_colors, at)
        picture[line, column, 0], picture[line, column, 1], picture[line, column, 2] = light[0], light[1], light[2]
        picture[line, column, 3] = 1 - light[3]
