"""Reading in a child process, so that a reader that exits, crashes or hangs costs one request."""

import subprocess
import sys
from pathlib import Path

from volstream_shared.errors import InputError
from volstream_shared.record import Record

from ..store.arrays import Layout

REPORT = "report.json"


class Report(Record):
    """What the child found: an error, or else the file's times and what it wrote."""

    error: str | None = None
    times: tuple[float, ...] = ()
    layout: Layout | None = None


def read_into(folder: Path, path: Path, step: int, seconds: float) -> tuple[Layout, tuple[float, ...]]:
    """Write one step of the file into the folder as arrays. Returns their layout, and all steps' times."""
    command = [sys.executable, "-P", "-m", f"{__package__}.child", str(path), str(step), str(folder)]
    quiet = subprocess.DEVNULL
    try:
        code = subprocess.run(command, stdin=quiet, stdout=quiet, stderr=quiet, timeout=seconds).returncode
        if code == 0 and (folder / REPORT).exists():
            report = Report.model_validate_json((folder / REPORT).read_bytes())
            (folder / REPORT).unlink()
        else:
            report = Report(error="its reader crashed; the file is probably damaged or cut short")
    except subprocess.TimeoutExpired:
        report = Report(error=f"reading it took more than the {seconds:g} seconds that are allowed")
    if report.layout is None:
        cause = str(report.error).replace(f"{path.parent}/", "")
        raise InputError(f"cannot read {path.name!r}: {cause}")
    return report.layout, report.times
