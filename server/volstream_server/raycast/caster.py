"""A picture, strip by strip on the pool."""

from collections.abc import Iterator

import numpy as np

from volstream_shared.decor import over_backdrop
from volstream_shared.projection import project, to_eye_space
from volstream_shared.record import Array
from volstream_shared.view import View
from volstream_shared.visibility import visible_cells, visible_tetrahedra

from ..mesh.tetrahedra import outer_faces
from ..threads import in_order
from ..volume import Volume
from .hits import STRIP_ROWS, Triangles, screen_of
from .optics import packed_table, running_table
from .surfaces import Surfaces
from .walk import find_exits, walk


def _prepare(volume: Volume, view: View) -> tuple[Array, ...]:
    """What holds for any camera: each point's or tetrahedron's x, the tables, the exits and the entries.

    Rays start at the outside of the tetrahedra that show, and end there, so they skip empty space.
    """
    classifier, parents, linked = view.classifier, volume.tetrahedra[1], volume.field_linked
    x = classifier.to_columns(volume.values)
    if volume.on_cells:
        x = x[parents]
        visible = visible_cells(x, classifier)
    else:
        visible = visible_tetrahedra(linked.rows, x, classifier)
    visible &= volume.drawn[parents]
    table = running_table(classifier, view.statistics.diagonal)
    return x, table, packed_table(classifier, table), find_exits(linked.rows, visible), outer_faces(linked, visible)


def cast(volume: Volume, view: View, pixels: Array) -> Iterator[float]:
    """Fill (height, width, 3 or 4) uint8 pixels of any size with the view. Yields the share that is done."""
    size = pixels.shape[1], pixels.shape[0]
    frustum = view.frustum
    x, table, packed, exits, faces = volume.of_field(
        ("rays", view.scene.transfer, view.statistics.diagonal), lambda: _prepare(volume, view)
    )
    points = to_eye_space(volume.mesh.points, frustum, view.statistics.diagonal)
    points[:, 3] = 0 if volume.on_cells else x
    rounded = np.nan_to_num(points, copy=False).clip(-1e30, 1e30, out=points).astype(np.float32)
    points[:] = rounded  # the walk and the search for entries must see the same numbers
    gradients = np.empty((0, 3))
    if view.uses_gradient:
        gradients = project(volume.gradients, (0, 0, 0), np.divide(frustum.axes, view.shading_onset)).T.copy()
    shading = *view.gradient_map, view.scene.lighting

    screen = screen_of(frustum, size, view.statistics.diagonal)
    may_start_inside = frustum.parallel or view.distance_to_bounds < 1e-6 * view.statistics.diagonal
    entries = Triangles(points, faces, screen, size, behind=may_start_inside, both_sides=False)
    surfaces = Surfaces(volume, view, screen, size)
    mesh = rounded.view(np.int64), gradients, x if volume.on_cells else np.empty(0), exits
    optics, planes = (table, packed, shading), view.clip_planes

    def strip(top: int) -> float:
        bottom = min(top + STRIP_ROWS, size[1])
        starts, _, met = entries.hits(top, bottom)
        ways_in = starts, entries.triangles.take(met, axis=0).astype(np.int64)
        picture = np.empty((bottom - top, size[0], 4), np.float32)
        walk(mesh, ways_in, surfaces.along(top, bottom), optics, planes, screen, top, picture)
        over_backdrop(picture, view.scene, pixels[top:bottom], top)
        return bottom / size[1]

    return in_order(strip, range(0, size[1], STRIP_ROWS))
