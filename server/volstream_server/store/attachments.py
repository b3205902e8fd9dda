"""Surfaces that are stored with a mesh, such as a wing's STL: one file of triangles for each name."""

from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from volstream_shared.errors import InputError, VolstreamError
from volstream_shared.record import Array


def path_of(entry: Path, name: str) -> Path:
    file = f"{quote(name, safe='', errors='replace')}.npy"
    if not name or len(file) > 255:
        raise InputError(f"the name of a surface must be short and not empty, unlike {name[:100]!r}")
    return entry / "surfaces" / file


def names_in(entry: Path) -> list[str]:
    return sorted(unquote(path.name.removesuffix(".npy")) for path in (entry / "surfaces").glob("*.npy"))


def load(entry: Path, name: str) -> Array:
    """(triangles, 3, 3) float64."""
    try:
        return np.load(path_of(entry, name)).reshape(-1, 3, 3)
    except FileNotFoundError:
        offered = ", ".join(map(repr, names_in(entry))) or "none"
        raise InputError(f"no surface {name!r} was uploaded with this mesh; it has {offered}") from None
    except (OSError, ValueError, EOFError):
        raise VolstreamError(f"the stored surface {name!r} is damaged; upload it again") from None
