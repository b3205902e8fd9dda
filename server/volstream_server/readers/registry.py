"""Which reader opens which file. Readers are imported only when they are needed."""

from importlib import import_module
from pathlib import Path

from volstream_shared.errors import InputError
from volstream_shared.formats import format_of

from .blocks import Reader

_OPENERS = {"vtk": "vtk_files.open_legacy", "vtk-xml": "vtk_files.open_xml", "plot3d": "plot3d.open_plot3d"}


def open_file(path: Path) -> Reader:
    file_format = format_of(path)
    if not path.stat().st_size:
        raise InputError("the file is empty")
    if file_format in _OPENERS:
        module, _, name = _OPENERS[file_format].partition(".")
        return getattr(import_module(f"{__package__}.{module}"), name)(path)

    from .meshio_files import MeshioFile, meshio_formats

    if not meshio_formats(path):
        raise InputError(f"no reader knows the extension {path.suffix!r}")
    return MeshioFile(path)
