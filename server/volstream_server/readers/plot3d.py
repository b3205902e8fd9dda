"""PLOT3D: a grid file with, beside it, a solution file and a function file."""

from pathlib import Path

from volstream_shared.formats import plot3d_companions

from .vtk_files import VtkFile, new


def open_plot3d(path: Path) -> VtkFile:
    reader = new("IOParallel.vtkMultiBlockPLOT3DReader")
    reader.SetXYZFileName(str(path))
    solution, functions = plot3d_companions(path)
    if solution:
        reader.SetQFileName(str(solution))
    if functions:
        reader.SetFunctionFileName(str(functions))
    reader.AutoDetectFormatOn()
    return VtkFile(reader)
