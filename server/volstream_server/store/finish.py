"""What is done once to a step that a reader has written, before it enters the store."""

from pathlib import Path

import numpy as np

from volstream_shared.errors import InputError
from volstream_shared.summary import FieldSummary, is_label

from ..mesh.fields import finite_range, scalar
from ..mesh.measure import orient
from ..mesh.mesh import Mesh
from .arrays import MESH_FILES, Layout, StoredField, field_file, map_array
from .entry import STEP_RECORD, StepRecord
from .files import checksum

CELL_SIZE = "cell size"


def summarize_fields(folder: Path, layout: Layout) -> tuple[FieldSummary, ...]:
    summaries = []
    for index, field in enumerate(layout.fields):
        values = map_array(folder / field_file(index))
        extremes = finite_range(scalar(values))
        summaries.append(FieldSummary(**dict(field), components=values.shape[1], range=extremes))
    return tuple(summaries)


def finish_step(folder: Path, layout: Layout, step: int, first_mesh: Mesh | None = None) -> StepRecord:
    """Orient the cells, give a bare mesh a field, drop a mesh that has not moved, and write the record."""
    mesh = Mesh._make(map_array(folder / name, writable=True) for name in MESH_FILES)
    volumes = orient(mesh)
    if not 0 < volumes.sum() < np.inf:
        raise InputError(f"the mesh cannot be drawn: the volume of its cells is {volumes.sum():g}")
    if all(is_label(field.name) for field in layout.fields):
        np.save(folder / field_file(len(layout.fields)), np.cbrt(volumes)[:, None].astype(np.float32))
        added = StoredField(name=CELL_SIZE, association="cell")
        layout = layout.model_copy(update={"fields": (*layout.fields, added)})
    bounds = mesh.bounds
    if first_mesh is not None and all(map(np.array_equal, mesh, first_mesh)):
        step = 0
        for name in MESH_FILES:
            (folder / name).unlink()
    checksums = {path.name: checksum(path) for path in sorted(folder.glob("*.npy"))}
    record = StepRecord(layout=layout, bounds=bounds, volume=volumes.sum(), geometry=step, checksums=checksums)
    (folder / STEP_RECORD).write_text(record.model_dump_json(), "utf-8")
    return record
