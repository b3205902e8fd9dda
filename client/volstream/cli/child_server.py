"""The process behind `EmbeddedServer`: prints its URL, and serves until its input closes."""

import os
import shutil
import signal
import sys
import tempfile
import threading
from pathlib import Path

from volstream_server.api.app import Server
from volstream_server.settings import Settings
from volstream_shared.errors import VolstreamError


def main(data_dir: str) -> None:
    folder = Path(data_dir or tempfile.mkdtemp(prefix="volstream-"))
    try:
        server = Server(Settings(folder, os.environ["VOLSTREAM_TOKEN"]), "127.0.0.1", 0)
        print(server.url, flush=True)
        threading.Thread(target=server.run, daemon=True).start()
        sys.stdin.read()
    except VolstreamError as error:
        print(error, flush=True)
    finally:
        if not data_dir:
            shutil.rmtree(folder, ignore_errors=True)
        # Nobody waits for any answer now, and the store is whole at every moment: end readers and all.
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main(sys.argv[1])
