import io

import meshio
import numpy as np
import pytest
import pyvista
from PIL import Image

import volstream
from support import meshes, optics

SCENE = optics.scene(field="f <&>")


def test_the_public_names():
    assert all(getattr(volstream, name).__name__ == name for name in ("Client", "Scene", "VolstreamError"))


def test_meshes_in_memory_through_an_embedded_server():
    points, groups = meshes.box("mixed")
    values = {"f <&>": meshes.linear(points)}
    image = pyvista.ImageData(dimensions=(3, 3, 3), spacing=(0.5, 0.5, 0.5))
    image["f <&>"] = meshes.linear(image.points)
    is_odd = np.arange(len(meshes.centres(points, groups))) % 2 == 1
    with volstream.Client() as client:
        for summary in (
            client.upload(meshio.Mesh(points, groups, values)),
            client.upload(image),
            client.upload_arrays(points.tolist(), dict(groups), values, {"odd": is_odd}),
        ):
            assert optics.picture_error(client.render(summary.id, SCENE), optics.march(SCENE, meshes.linear)) < 1
        png = client.render_png(summary.id, SCENE)
        assert Image.open(io.BytesIO(png._repr_png_())).size == (64, 48)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.eye(4), {"tetra": [[0, 1, 2, 3]]}), r"shape \(points, 3\)"),
        ((np.eye(4, 3), {"tet": [[0, 1, 2, 3]]}), "no cell type 'tet'"),
        ((np.eye(4, 3), {"tetra": [[0, 1, 2, 3.5]]}), "integers"),
        ((np.eye(4, 3), {"tetra": [[0, 1, 2, 9]]}), "point that does not exist"),
        ((np.eye(4, 3), {"tetra": [[0, 1, 2, 3]]}, {"f": [1, 2]}), "field 'f' must be an array of numbers with 4 rows"),
    ],
)
def test_wrong_arrays_are_named(client, arguments, cause):
    with pytest.raises(volstream.VolstreamError, match=cause):
        client.upload_arrays(*arguments)
