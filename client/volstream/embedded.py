"""A server of one's own, in a child process on the loopback interface."""

import os
import secrets
import subprocess
import sys
from functools import cached_property
from pathlib import Path

from volstream_shared.errors import UnavailableError


class EmbeddedServer:
    """Starts in the background. It stops when closed, or when this process dies in any way.

    With no `data_dir`, its store is temporary.
    """

    def __init__(self, data_dir: Path | None = None) -> None:
        self.token = secrets.token_urlsafe(24)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "volstream.cli.child_server", str(data_dir or "")],
            env=os.environ | {"VOLSTREAM_TOKEN": self.token},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            start_new_session=True,
        )

    @cached_property
    def url(self) -> str:
        """Waits until the server listens."""
        assert self._process.stdout
        line = self._process.stdout.readline().strip()
        if not line.startswith("http://"):
            raise UnavailableError(f"the embedded server did not start: {line or 'it exited'}")
        return line

    def close(self) -> None:
        try:
            self._process.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.communicate()
