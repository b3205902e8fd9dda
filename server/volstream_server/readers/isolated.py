"""Reading in a child process, so that a reader that exits, crashes or hangs costs one request."""

import subprocess
import sys
from pathlib import Path

from volstream_shared.errors import InputError
from volstream_shared.record import Record

from ..settings import Limits
from ..store.arrays import Layout

REPORT = "report.json"
TRIANGLES = "triangles.npy"


class Task(Record):
    """What to read, and where to write it as arrays: one step of a mesh or, with no step, a surface."""

    path: Path
    step: int | None
    folder: Path


class Report(Record):
    """What the child found: an error, or else the file's times and what it wrote."""

    error: str | None = None
    times: tuple[float, ...] = ()
    layout: Layout | None = None


def read(task: Task, limits: Limits) -> Report:
    """Raises if the report would hold an error."""
    command, written = [sys.executable, "-P", "-m", f"{__package__}.child"], task.folder / REPORT
    quiet, seconds = subprocess.DEVNULL, limits.read_seconds
    try:
        subprocess.run(command, input=task.model_dump_json().encode(), stdout=quiet, stderr=quiet, timeout=seconds)
        report = Report.model_validate_json(written.read_bytes())
        written.unlink()
    except (FileNotFoundError, ValueError):
        report = Report(error="its reader crashed; the file is probably damaged or cut short")
    except subprocess.TimeoutExpired:
        report = Report(error=f"reading it took more than the {seconds:g} seconds that are allowed")
    if report.error:
        raise InputError(f"cannot read {task.path.name!r}: {report.error.replace(f'{task.path.parent}/', '')}")
    return report
