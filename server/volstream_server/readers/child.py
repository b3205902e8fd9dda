"""The child process: reads one time step of a file into a folder, and reports in a file there."""

import sys
from pathlib import Path

from volstream_shared.errors import InputError

from ..store.arrays import write_arrays
from .isolated import REPORT, Report
from .native import to_native
from .registry import open_file


def read(path: Path, step: int, folder: Path) -> Report:
    try:
        reader = open_file(path)
        result = to_native(reader.read(step))
    except InputError as error:
        return Report(error=str(error))
    except MemoryError:
        return Report(error="reading it takes more memory than is allowed")
    except Exception as error:  # the libraries fail in any way at all on a damaged file
        return Report(error=f"it is damaged, cut short or of another format ({type(error).__name__}: {error})")
    return Report(times=tuple(reader.times), layout=write_arrays(folder, result))


if __name__ == "__main__":
    source, index, target = sys.argv[1:]
    (Path(target) / REPORT).write_text(read(Path(source), int(index), Path(target)).model_dump_json(), "utf-8")
