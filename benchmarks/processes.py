"""Servers in processes of their own, and their memory."""

import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import psutil

VOLSTREAM = [sys.executable, "-m", "volstream"]


@contextmanager
def serving(data_dir: Path, *options: str) -> Iterator[tuple[psutil.Process, str]]:
    """`volstream serve` and its URL, once it has loaded its kernels and is idle."""
    command = [*VOLSTREAM, "serve", "--port", "0", "--data-dir", str(data_dir), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            url, process = server.stdout.readline().strip(), psutil.Process(server.pid)
            while process.cpu_percent(0.5) > 10:
                pass
            yield process, url
        finally:
            server.terminate()


class PeakMemory:
    """The resident memory of a process and its children together, mapped files included."""

    def __init__(self, process: psutil.Process) -> None:
        self._process, self._is_done = process, threading.Event()
        self.bytes = self.idle = process.memory_info().rss

    def _watch(self) -> None:
        while not self._is_done.is_set():
            with suppress(psutil.Error):
                family = (self._process, *self._process.children())
                # A child that has not yet started its own program shares its parent's memory.
                sizes = {tuple(member.cmdline()): member.memory_info().rss for member in family}
                self.bytes = max(self.bytes, sum(sizes.values()))
            time.sleep(0.02)

    def __enter__(self) -> Self:
        threading.Thread(target=self._watch).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._is_done.set()
