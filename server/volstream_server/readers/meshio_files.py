"""Files that meshio reads."""

import contextlib
import io
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from meshio._vtk_common import meshio_to_vtk_type

from volstream_shared.errors import InputError

from .blocks import Block, Ragged

_TYPES = {**meshio_to_vtk_type, "pyramid14": 27}


def meshio_formats(path: Path) -> list[str]:
    """The formats that meshio knows by this file's extension, in any case."""
    name = path.name.lower()
    return [f for suffix, formats in meshio.extension_to_filetypes.items() if name.endswith(suffix) for f in formats]


class MeshioFile:
    times = (0.0,)

    def __init__(self, path: Path) -> None:
        self._path = path

    def read(self, step: int) -> list[Block]:
        problems = []
        for file_format in meshio_formats(self._path):
            said = io.StringIO()
            try:
                with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
                    mesh = meshio.read(self._path, file_format)
            except (Exception, SystemExit) as error:  # meshio exits, or fails in whatever way the text leads it
                problems.append(f"as {file_format}: {error if isinstance(error, Exception) else 'not that format'}")
            else:
                return [block_of(mesh)]
        raise InputError(f"it is damaged, cut short or of another format ({'; '.join(problems)[:300]})")


def block_of(mesh: Any) -> Block:
    groups = [_group(cells) for cells in mesh.cells] or [(np.empty((0, 1), int), 0)]
    counts = [len(nodes) for nodes, _ in groups]
    lengths = np.repeat([nodes.shape[1] for nodes, _ in groups], counts)
    points = np.asarray(mesh.points, np.float64)
    return Block(
        points=np.pad(points, ((0, 0), (0, 3 - points.shape[1]))) if points.size else np.empty((0, 3)),
        cells=Ragged.of_lengths(np.concatenate([nodes.ravel().astype(np.int64) for nodes, _ in groups]), lengths),
        types=np.repeat([cell_type for _, cell_type in groups], counts),
        point_data={n: np.asarray(v) for n, v in mesh.point_data.items() if _is_numeric(v) and n != "gmsh:dim_tags"},
        cell_data={n: np.concatenate(v) for n, v in mesh.cell_data.items() if v and all(map(_is_numeric, v))},
    )


def _is_numeric(values: Any) -> bool:
    return np.asarray(values).dtype.kind in "biuf"


def _group(cells: Any) -> tuple[Any, int]:
    """The nodes of one of meshio's cell blocks, and their VTK type."""
    if cells.type in _TYPES:
        return np.asarray(cells.data), _TYPES[cells.type]
    if cells.dim < 3:
        return np.asarray(cells.data), (1, 3, 7)[cells.dim]
    raise InputError(f"it has cells of type {cells.type}, which is not supported")
