"""Compiling, or loading, the kernels before the first request needs them."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from volstream_shared.methods import METHODS
from volstream_shared.scene import Scene
from volstream_shared.summary import Selection
from volstream_shared.view import View

from .cache import Cache
from .mesh.cells import TETRAHEDRON
from .mesh.mesh import Field, Step, build_mesh
from .service import PRODUCERS
from .store.arrays import write_arrays
from .store.entry import StepData
from .store.finish import finish_step
from .volume import Volume


def warm_up() -> Iterator[float]:
    """Put one tetrahedron through every method. Yields the share that is done."""
    yield 0.0
    mesh = build_mesh(np.vstack([np.zeros(3), np.eye(3)]), [(TETRAHEDRON, np.array([[0, 1, 2, 3]]))])
    values = np.arange(4.0)[:, None]
    with tempfile.TemporaryDirectory() as folder:
        layout = write_arrays(Path(folder), Step(mesh, (Field("f", "point", values),), 4, 1))
        record = finish_step(Path(folder), layout, 0)
    volume = Volume(StepData("", record, mesh, "point", values), Selection(field="f"), Cache(1 << 24))
    view = View.of(Scene(size=(8, 8)), volume.statistics)
    queries = [query for method in METHODS.values() for query in method.queries(view, editable=True)]
    for done, query in enumerate(queries, 1):
        yield done / (len(queries) + 1)
        list(PRODUCERS[query.kind](volume, query))
