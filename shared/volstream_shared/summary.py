"""What the server says about a mesh and its fields."""

import re
from typing import Literal

import numpy as np

from .errors import InputError
from .record import Array, Interval, Record, Vector

Association = Literal["point", "cell"]

_LABEL = re.compile(r"(Ids?|IDs?|_ids?|_tags)$|^(gmsh|medit|nastran|su2|tetgen|netgen|avsucd|ugrid):")


def is_label(field: str) -> bool:
    """Whether a field of this name numbers points, cells or parts rather than measuring something."""
    return _LABEL.search(field) is not None


def component_names(count: int) -> list[str]:
    """As VTK orders the components of vectors and tensors."""
    names = {2: "X Y", 3: "X Y Z", 6: "XX YY ZZ XY YZ XZ", 9: "XX XY XZ YX YY YZ ZX ZY ZZ"}
    return names[count].split() if count in names else [str(index) for index in range(count)]


class FieldSummary(Record):
    """One field. The range is that of its finite values (of the magnitude, for a vector)."""

    name: str
    association: Association
    components: int
    range: Interval
    appears_later: bool = False
    """The first time step lacks it; the range is then that of the last."""


class Summary(Record):
    """A stored mesh, at its first time step."""

    id: str
    name: str
    points: int
    cells: int
    volume: float
    bounds: tuple[Vector, Vector]
    time_steps: int
    times: tuple[float, ...]
    fields: tuple[FieldSummary, ...]
    notes: tuple[str, ...] = ()

    def field(self, name: str | None) -> FieldSummary:
        """The field of that name. With no name: the first one that varies, scalars before vectors."""
        if name is None:
            return min(
                self.fields,
                key=lambda f: (f.appears_later, f.range[0] == f.range[1], is_label(f.name), f.components > 1),
            )
        for field in self.fields:
            if field.name == name:
                return field
        offered = ", ".join(repr(field.name) for field in self.fields)
        raise InputError(f"{self.name!r} has no field {name!r}; it has {offered}")


class Selection(Record):
    """One scalar of a mesh: a field, a component of it (None for the magnitude) and a time step."""

    field: str | None = None
    component: int | None = None
    time_step: int = 0
    smooth: bool = False
    """Whether a field on cells is averaged to the points."""
    log: bool = False
    """Whether the scalar is the decimal logarithm of the field."""


class Statistics(Record):
    """The figures about one scalar from which a scene's defaults follow."""

    selection: Selection
    association: Association
    components: int = 1
    cells: int = 1
    tetrahedra: int = 1
    """At most, once the cells are split."""
    geometry: int = 0
    """The first time step with this same mesh."""
    shares_geometry: bool = False
    """Whether it pays to send interpolation weights once, and then only the values of each time step."""
    bounds: tuple[Vector, Vector]
    range: Interval
    thickness: float = 1.0
    """The volume over the mean area of its bounds' shadow: about how far a ray runs through the mesh."""
    typical_range: Interval
    """The range without its outliers."""
    median: float
    """Half of the volume has lower values."""
    typical_gradient: float
    """95 % of the cells, weighted by the square root of their volume, have a lower gradient magnitude."""
    max_gradient: float

    @property
    def centre(self) -> Array:
        return np.mean(self.bounds, axis=0)

    @property
    def diagonal(self) -> float:
        return float(np.linalg.norm(np.subtract(self.bounds[1], self.bounds[0])))


class Histogram(Record):
    """Samples counted by gradient magnitude (rows) and value (columns). Outliers are in the end bins."""

    value_range: Interval
    gradient_range: Interval
    counts: list[list[int]]


class Reading(Record):
    """A field's value, and where it was found."""

    value: float
    position: Vector


class FileEntry(Record):
    """A file or folder under the server's root, by its path from there."""

    path: str
    is_folder: bool
    size: int
