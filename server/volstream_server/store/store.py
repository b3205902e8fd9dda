"""The collection of stored meshes. An entry appears and disappears by one rename."""

import logging
import re
import secrets
import threading
import time
from contextlib import AbstractContextManager
from pathlib import Path

from volstream_shared.errors import InputError, NotFoundError, UnavailableError, VolstreamError
from volstream_shared.summary import Summary

from ..readers.isolated import TRIANGLES, Task, read
from ..settings import Limits
from . import attachments, files
from .entry import MANIFEST, Entry, Manifest
from .finish import finish_step, summarize_fields

log = logging.getLogger(__name__)

_ID = re.compile(r"[0-9a-f]{12}")


class Store:
    """Safe to share between threads, and between servers on one machine."""

    def __init__(self, folder: Path, limits: Limits) -> None:
        self._meshes, self._scratch = folder.absolute() / "meshes", folder.absolute() / "scratch"
        self._limits = limits
        self._entries: dict[str, Entry] = {}
        self._reading_step = threading.Lock()
        try:
            for path in (folder, self._meshes, self._scratch):
                path.mkdir(0o700, parents=True, exist_ok=True)
            files.sweep(self._scratch)
        except OSError as error:
            raise UnavailableError(f"cannot keep a store in {str(folder)!r}: {error.strerror}") from None

    def scratch(self) -> AbstractContextManager[Path]:
        """A folder on the store's disk, for as long as the context lasts."""
        return files.scratch(self._scratch)

    def add(self, sources: Path, main: Path) -> Summary:
        """Read the main file, which lies with its companions under the scratch folder `sources`."""
        with self.scratch() as scratch:
            staged = scratch / "entry"
            first = staged / "steps" / "0"
            first.mkdir(parents=True)
            report = read(Task(path=main, step=0, folder=first), self._limits)
            layout, times = report.layout, report.times
            assert layout
            record = finish_step(first, layout, 0)
            summary = Summary(
                id=secrets.token_hex(6),
                name=main.name,
                points=layout.file_points,
                cells=layout.file_cells,
                volume=record.volume,
                bounds=record.bounds,
                time_steps=len(times),
                times=times,
                fields=summarize_fields(first, record.layout),
                notes=layout.notes,
            )
            for path in sources.rglob("*"):
                if path.suffix.lower() == ".stl" and path.is_file():
                    self._attach(staged, path.name, path)
            source = None
            if len(times) > 1:
                sources.rename(staged / "source")
                source = f"source/{main.relative_to(sources)}"
            manifest = Manifest(created=time.time(), summary=summary, source=source)
            (staged / MANIFEST).write_text(manifest.model_dump_json(), "utf-8")
            files.publish(staged, self._meshes / summary.id)
        return summary

    def attach(self, mesh_id: str, file: Path) -> None:
        """Store an STL file with a mesh, under the file's name and in place of any by that name."""
        self._attach(self._folder(mesh_id), file.name, file)

    def _attach(self, entry: Path, name: str, file: Path) -> None:
        target = attachments.path_of(entry, name)
        with self.scratch() as scratch:
            read(Task(path=file, step=None, folder=scratch), self._limits)
            target.parent.mkdir(exist_ok=True)
            files.publish(scratch / TRIANGLES, target)

    def attached(self, mesh_id: str) -> list[str]:
        return attachments.names_in(self._folder(mesh_id))

    def _folder(self, mesh_id: str) -> Path:
        if not _ID.fullmatch(mesh_id) or not (self._meshes / mesh_id).is_dir():
            raise NotFoundError(f"there is no mesh {mesh_id[:100]!r}")
        return self._meshes / mesh_id

    def entry(self, mesh_id: str, step: int = 0) -> Entry:
        """The entry, with that time step read if it had not been."""
        folder = self._folder(mesh_id)
        entry = self._entries.get(mesh_id) or self._entries.setdefault(mesh_id, Entry(folder))
        if step and not entry.step_folder(step).exists():
            with self._reading_step:
                self._read_step(entry, step)
        return entry

    def _read_step(self, entry: Entry, step: int) -> None:
        if entry.step_folder(step).exists():
            return
        if entry.manifest.source is None or not 0 < step < entry.summary.time_steps:
            raise InputError(f"{entry.summary.name!r} has no time step {step}")
        with self.scratch() as scratch:
            staged = scratch / "step"
            staged.mkdir()
            task = Task(path=entry.folder / entry.manifest.source, step=step, folder=staged)
            layout = read(task, self._limits).layout
            assert layout
            finish_step(staged, layout, step, entry.mesh(0))
            files.publish(staged, entry.step_folder(step))

    def summaries(self) -> list[Summary]:
        """Oldest first. A damaged entry is logged, and does not hide the others."""
        manifests = []
        for folder in self._meshes.iterdir():
            try:
                manifests.append(self.entry(folder.name).manifest)
            except NotFoundError:
                continue
            except VolstreamError as error:
                log.warning("%s", error)
        return [manifest.summary for manifest in sorted(manifests, key=lambda manifest: manifest.created)]

    def remove(self, mesh_id: str) -> None:
        with self.scratch() as scratch:
            try:
                self._folder(mesh_id).rename(scratch / "removed")
            except FileNotFoundError:
                raise NotFoundError(f"there is no mesh {mesh_id!r}") from None
        self._entries.pop(mesh_id, None)
