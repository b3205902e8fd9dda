"""Our meshes as VTK's, and VTK's ways of threading."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import vtk
from vtk.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray

from volstream_server.mesh.mesh import Mesh
from volstream_shared.record import Array

vtk.vtkLogger.SetStderrVerbosity(vtk.vtkLogger.VERBOSITY_OFF)
vtk.vtkObject.GlobalWarningDisplayOff()


def grid_of(mesh: Mesh, **fields: Array) -> Any:
    """With float32 numbers, which VTK is quickest with. The first field is the active scalar."""
    grid, points, cells = vtk.vtkUnstructuredGrid(), vtk.vtkPoints(), vtk.vtkCellArray()
    points.SetData(numpy_to_vtk(mesh.points.astype(np.float32), deep=True))
    cells.SetData(*(numpy_to_vtkIdTypeArray(a.astype(np.int64), deep=True) for a in (mesh.offsets, mesh.connectivity)))
    grid.SetPoints(points)
    grid.SetCells(numpy_to_vtk(np.uint8([10, 14, 13, 12])[mesh.kinds], deep=True), cells)
    for name, values in fields.items():
        array = numpy_to_vtk(values.astype(np.float32), deep=True)
        array.SetName(name)
        grid.GetPointData().AddArray(array)
    grid.GetPointData().SetActiveScalars(next(iter(fields)))
    return grid


def with_and_without_threads(runners: dict[str, Callable[[], object]]) -> dict[str, Callable[[], object]]:
    def run(backend: str, work: Callable[[], object]) -> None:
        vtk.vtkSMPTools.SetBackend(backend)
        work()

    backends = ("Sequential", "STDThread")
    return {f"{name}, {b}": partial(run, b, work) for name, work in runners.items() for b in backends}
