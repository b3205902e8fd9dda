"""The Python API."""

from contextlib import closing
from pathlib import Path
from typing import Any, Self

from volstream_shared.record import Array
from volstream_shared.scene import Scene
from volstream_shared.summary import FileEntry, Summary

from .address import Address
from .photographer import Photographer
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
        """Store a mesh. First comes the main file, a folder or a zip; the files that it refers to are found."""
        return self._rest.upload(files, progress)

    def files(self, folder: str = "") -> list[FileEntry]:
        """The folders and meshes in a folder under the server's root."""
        return self._rest.files(folder)

    def open(self, path: str) -> Summary:
        """Store a mesh that lies under the server's root, with no upload."""
        return self._rest.open(path)

    def attach(self, mesh_id: str, stl_file: str | Path) -> None:
        """Store an STL file with a mesh. Scenes name it by the file's name."""
        self._rest.attach(mesh_id, Path(stl_file))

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
        """The final picture: (height, width, 3) uint8, top row first; 4 channels if it is transparent."""
        with closing(Photographer(self._rest, mesh_id, progress)) as photographer:
            return photographer.take(Scene.parse({} if scene is None else scene)).pixels


def rest_of(client: Client) -> Rest:
    """The routes behind a client, for the viewer. They are not part of the public API."""
    return client._rest
