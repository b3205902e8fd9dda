"""The command that runs a server."""

import logging
import os
import secrets
import threading
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

import typer

from ..address import Address
from .sources import default_data_dir
from .terminal import progress_bar, say


def serve(
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="P", min=0, max=65535, help="0 takes a free port.")] = 8765,
    data_dir: Annotated[Path | None, typer.Option(metavar="D", help="Where meshes are stored.")] = None,
    root: Annotated[Path | None, typer.Option(metavar="DIR", help="Let clients browse and open files here.")] = None,
    limit: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Set a limit; repeatable.")] = None,
) -> None:
    """Run a server, and print its URL with its token. VOLSTREAM_TOKEN sets the token."""
    from volstream_server.api.app import Server
    from volstream_server.settings import Limits, Settings

    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    token = Address.parse("localhost", os.environ.get("VOLSTREAM_TOKEN") or secrets.token_urlsafe(24)).token
    settings = Settings(data_dir or default_data_dir(), token, Limits.parse(limit or ()), root)
    server = Server(settings, host, port)
    say(f"volstream is serving, with its store in {settings.data_dir}. Pass this URL as --server:")
    print(f"{server.url}/?token={quote(token, safe='')}", flush=True)
    threading.Thread(target=_warm_up, daemon=True).start()
    server.run()


def _warm_up() -> None:
    from volstream_server.warm_up import warm_up

    with progress_bar() as progress:
        for share in warm_up():
            progress("compiling kernels", share)
