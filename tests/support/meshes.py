"""Small meshes for tests, built without the product's tables and written by meshio."""

from pathlib import Path

import meshio
import numpy as np

from volstream_server.mesh import cells
from volstream_server.mesh.measure import orient
from volstream_server.mesh.mesh import build_mesh

REFERENCE = Path(__file__).resolve().parents[3] / "shared"
KIND = {"tetra": cells.TETRAHEDRON, "pyramid": cells.PYRAMID, "wedge": cells.WEDGE, "hexahedron": cells.HEXAHEDRON}
STYLES = (*KIND, "mixed")

_CUBE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])
_SIDES = np.array([[0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]])
_KUHN = np.array([[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]])


def box(style="hexahedron", n=3, size=(1, 1, 1), jitter=0.0, seed=0, keep=None):
    """A conforming mesh of a box from the origin, as (points, [(meshio type, cells)]).

    Inner points move by up to `jitter` of a cell. `keep` picks cubes by their centres.
    """
    shape = np.broadcast_to(n, 3)
    lattice = np.indices(shape + 1).reshape(3, -1).T
    is_inner = ((lattice > 0) & (lattice < shape)).all(axis=1, keepdims=True)
    noise = np.random.default_rng(seed).uniform(-jitter, jitter, lattice.shape)
    points = (lattice + is_inner * noise) / shape * size
    origins = np.indices(shape).reshape(3, -1).T
    if keep:
        origins = origins[keep((origins + 0.5) / shape * size)]
    cubes = np.ravel_multi_index(np.moveaxis(origins[:, None] + _CUBE, -1, 0), shape + 1)
    if style == "hexahedron":
        return points, [("hexahedron", cubes)]
    if style == "tetra":
        return points, [("tetra", cubes[:, _KUHN].reshape(-1, 4))]
    if style == "wedge":
        return points, [("wedge", _wedges(cubes))]
    # Columns along z: hexahedra, wedges and pyramids meet in quadrilaterals.
    column = (origins[:, 0] + origins[:, 1]) % 3 if style == "mixed" else np.full(len(cubes), 2)
    coned = cubes[column == 2]
    apexes = np.repeat(len(points) + np.arange(len(coned)), 6)
    pyramids = np.column_stack([coned[:, _SIDES].reshape(-1, 4), apexes])
    points = np.vstack([points, points[coned].mean(axis=1)])
    if style == "pyramid":
        return points, [("pyramid", pyramids)]
    is_cap = np.tile(np.arange(6) < 2, len(coned))
    caps = pyramids[is_cap]
    return points, [
        ("hexahedron", cubes[column == 0]),
        ("wedge", _wedges(cubes[column == 1])),
        ("pyramid", pyramids[~is_cap]),
        ("tetra", caps[:, [[0, 1, 2, 4], [0, 2, 3, 4]]].reshape(-1, 4)),
    ]


def _wedges(cubes):
    return cubes[:, [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]].reshape(-1, 6)


def native(points, groups):
    mesh = build_mesh(points, [(KIND[name], nodes) for name, nodes in groups])
    orient(mesh)
    return mesh


def linear(points):
    return points @ [0.5, 0.3, 0.2]


def write(path, points, groups, point_data=None, cell_data=None, **options):
    """`cell_data` has one array over all the groups."""
    splits = np.cumsum([len(nodes) for _, nodes in groups])[:-1]
    cell_data = {name: np.split(values, splits) for name, values in (cell_data or {}).items()}
    meshio.Mesh(points, groups, point_data or {}, cell_data).write(path, **options)
    return path


def centres(points, groups):
    return np.concatenate([points[nodes].mean(axis=1) for _, nodes in groups])


def joined(*parts):
    """Several (points, groups) as one, with no point shared."""
    firsts = np.cumsum([0, *(len(points) for points, _ in parts)])
    groups = [(name, nodes + first) for (_, part), first in zip(parts, firsts, strict=False) for name, nodes in part]
    return np.vstack([points for points, _ in parts]), groups


def shuffled(points, groups, seed):
    """The same mesh with its points numbered at random."""
    order = np.random.default_rng(seed).permutation(len(points))
    return points[order], [(name, np.argsort(order)[nodes]) for name, nodes in groups]
