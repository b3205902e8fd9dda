"""The child process: reads one time step of a file into a folder, and reports in a file there."""

import sys

import numpy as np

from volstream_shared.errors import InputError

from ..store.arrays import write_arrays
from .isolated import REPORT, TRIANGLES, Report, Task
from .native import to_native
from .registry import open_file


def _read(task: Task) -> Report:
    if task.step is None:
        from .stl import read_stl

        np.save(task.folder / TRIANGLES, read_stl(task.path))
        return Report()
    reader = open_file(task.path)
    step = to_native(reader.read(task.step))
    return Report(times=tuple(reader.times), layout=write_arrays(task.folder, step))


def run(task: Task) -> Report:
    try:
        return _read(task)
    except InputError as error:
        return Report(error=str(error))
    except MemoryError:
        return Report(error="reading it takes more memory than is allowed")
    except Exception as error:  # the libraries fail in any way at all on a damaged file
        return Report(error=f"it is damaged, cut short or of another format ({type(error).__name__}: {error})")


if __name__ == "__main__":
    given = Task.model_validate_json(sys.stdin.buffer.read())
    (given.folder / REPORT).write_text(run(given).model_dump_json(), "utf-8")
