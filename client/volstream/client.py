"""The Python API."""

from contextlib import closing
from pathlib import Path
from typing import Any, Self

from volstream_shared.record import Array
from volstream_shared.scene import Scene
from volstream_shared.summary import Summary
from volstream_shared.view import View

from .address import Address
from .progress import Progress, silent
from .rest import Rest


class Client:
    """A connection to a server. Whatever goes wrong is raised as a `VolstreamError`.

    The token is the one given, else the one in the URL, else that in VOLSTREAM_TOKEN.
    """

    def __init__(self, url: str, token: str | None = None) -> None:
        self._rest = Rest(Address.parse(url, token))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._rest.close()

    def upload(self, *files: str | Path, progress: Progress = silent) -> Summary:
        """Store a mesh. The main file comes first; companions that lie beside it are found."""
        return self._rest.upload(files, progress)

    def meshes(self) -> list[Summary]:
        """The stored meshes, oldest first."""
        return self._rest.summaries()

    def summary(self, mesh_id: str) -> Summary:
        return self._rest.summary(mesh_id)

    def remove(self, mesh_id: str) -> None:
        self._rest.remove(mesh_id)

    def render(
        self, mesh_id: str, scene: Scene | dict[str, Any] | None = None, *, progress: Progress = silent
    ) -> Array:
        """The final picture, streamed and drawn here: (height, width, 3) uint8, top row first."""
        from volstream_shared.gl.offscreen import Offscreen

        from .stream import Stream

        scene = Scene.parse({} if scene is None else scene)
        progress("preparing the field", None)
        view = View.of(scene, self._rest.statistics(mesh_id, scene))
        method = "slices" if scene.method == "auto" else scene.method
        with closing(Offscreen()) as offscreen, Stream(self._rest.address, mesh_id) as stream:
            return offscreen.render(method, view, lambda query: stream.fetch(query, progress))


def rest_of(client: Client) -> Rest:
    """The routes behind a client, for the viewer. They are not part of the public API."""
    return client._rest
