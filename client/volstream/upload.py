"""Local files as the body of an upload."""

import os
import secrets
from collections.abc import Iterator, Sequence
from pathlib import Path

from volstream_shared.errors import InputError

from .companions import companions_of
from .progress import Progress


def gather(paths: Sequence[str | Path]) -> dict[str, Path]:
    """The files and the first one's companions, by their paths relative to the folder that holds them all."""
    files = [Path(os.path.normpath(Path(path).absolute())) for path in paths]
    if not files:
        raise InputError("name at least one file to upload")
    for given, path in zip(paths, files, strict=True):
        if not path.is_file():
            raise InputError(f"{str(given)!r} is not a file" if path.exists() else f"there is no file {str(given)!r}")
    files += companions_of(files[0])
    root = os.path.commonpath([path.parent for path in files])
    return {path.relative_to(root).as_posix(): path for path in files}


class Multipart:
    """Read piece by piece as it is sent, so that memory stays flat and progress can be told."""

    def __init__(self, files: dict[str, Path], progress: Progress) -> None:
        boundary = secrets.token_hex(16)
        self._parts = [(self._head(boundary, name), path) for name, path in files.items()]
        self._tail = f"\r\n--{boundary}--\r\n".encode()
        self._size = sum(len(head) + path.stat().st_size for head, path in self._parts) + len(self._tail)
        self._progress = progress
        self.headers = {"Content-Type": f"multipart/form-data; boundary={boundary}"}

    @staticmethod
    def _head(boundary: str, name: str) -> bytes:
        if "\r" in name or "\n" in name:
            raise InputError(f"the file name {name!r} has a line break in it")
        quoted = name.replace("\\", "\\\\").replace('"', '\\"')
        disposition = f'Content-Disposition: form-data; name="files"; filename="{quoted}"'
        return f"\r\n--{boundary}\r\n{disposition}\r\n\r\n".encode(errors="replace")

    def __iter__(self) -> Iterator[bytes]:
        sent = 0
        for head, path in self._parts:
            yield head
            try:
                with path.open("rb") as file:
                    while data := file.read(1 << 20):
                        sent += len(data)
                        self._progress("uploading", sent / self._size)
                        yield data
            except OSError as error:
                raise InputError(f"cannot read {str(path)!r}: {error.strerror}") from None
        self._progress("reading the mesh", None)
        yield self._tail
