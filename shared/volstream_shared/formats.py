"""What a file's name says about its format. The client finds companions by it, the server readers."""

import re
from pathlib import Path

_BY_SUFFIX = {
    ".vtk": "vtk",
    **dict.fromkeys((".vtu", ".vts", ".vtr", ".vti", ".vtp"), "vtk-xml"),
    **dict.fromkeys((".xyz", ".x", ".g", ".p3d", ".grd"), "plot3d"),
}


def format_of(path: Path) -> str | None:
    """The name of the format, or None for those left to meshio."""
    if path.suffix.lower() in _BY_SUFFIX:
        return _BY_SUFFIX[path.suffix.lower()]
    return "plot3d" if path.suffix.lower() in (".bin", ".fmt") else None


def find_beside(path: Path, *names: str) -> Path | None:
    """The first of these files, in any case, that lies beside the path and is not that file."""
    siblings = {sibling.name.lower(): sibling for sibling in path.parent.iterdir() if sibling != path}
    return next((siblings[name.lower()] for name in names if name.lower() in siblings), None)


def plot3d_companions(grid: Path) -> tuple[Path | None, Path | None]:
    """The solution and function files of a grid: `a.q` for `a.xyz`, or `aq.bin` for `axyz.bin`."""

    def find(letter: str, *suffixes: str) -> Path | None:
        renamed = re.sub(r"xyz(?!.*xyz)", letter, grid.name, flags=re.I)
        return find_beside(grid, renamed, *(grid.stem + suffix for suffix in suffixes))

    return find("q", ".q"), find("f", ".f", ".fun")
