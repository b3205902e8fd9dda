"""The application, and the server that runs it."""

import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse

from volstream_shared.errors import UnavailableError, VolstreamError, explain
from volstream_shared.protocol import MAX_MESSAGE_BYTES

from ..service import Service
from ..settings import Settings
from . import routes
from .auth import RequireToken


def create_app(settings: Settings) -> FastAPI:
    service = Service(settings)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        yield
        service.close()

    app = FastAPI(
        title="volstream",
        summary="Remote volume rendering of unstructured simulation meshes",
        version=version("volstream"),
        lifespan=lifespan,
    )
    app.state.service = service
    app.add_middleware(RequireToken, token=settings.token)
    app.include_router(routes.meshes)
    app.include_router(routes.files)
    app.include_router(routes.streams)

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        """Answers once the server takes requests. Needs no token."""
        return {"status": "ok"}

    @app.get("/", include_in_schema=False)
    async def home() -> RedirectResponse:
        return RedirectResponse("/docs")

    @app.exception_handler(VolstreamError)
    async def report(request: Request, error: VolstreamError) -> JSONResponse:
        return JSONResponse({"detail": _encodable(str(error))}, error.status)

    @app.exception_handler(RequestValidationError)
    async def report_invalid(request: Request, error: RequestValidationError) -> JSONResponse:
        problems = [{**problem, "loc": problem["loc"][1:]} for problem in error.errors()]
        if problems[0]["type"] == "json_invalid":
            detail = f"the body is not valid JSON: {problems[0]['ctx']['error']}"
        elif isinstance(error.body, bytes):
            detail = "send the body with 'Content-Type: application/json'"
        else:
            detail = f"the request is not valid: {explain(problems)}"
        return JSONResponse({"detail": _encodable(detail)}, 422)

    return app


def _encodable(text: str) -> str:
    """Messages quote the user's text, which JSON lets hold half a surrogate pair."""
    return text.encode(errors="replace").decode()


class Server:
    """Listens from the moment it is made, so `url` is good at once. Port 0 takes a free one."""

    def __init__(self, settings: Settings, host: str, port: int) -> None:
        app = create_app(settings)
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._socket = socket.create_server((host, port), family=family)
        except OSError as error:
            cause = str(error.strerror).partition(" (while")[0]
            raise UnavailableError(f"cannot listen on {host}:{port}: {cause}") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        shown = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        self.url = f"http://{shown}:{self._socket.getsockname()[1]}"
        config = uvicorn.Config(
            app,
            log_config=None,
            log_level=logging.WARNING,
            access_log=False,
            ws="websockets-sansio",
            ws_max_size=MAX_MESSAGE_BYTES,
            ws_per_message_deflate=False,
            ws_ping_timeout=120,
            timeout_graceful_shutdown=5,
        )
        self._uvicorn = uvicorn.Server(config)

    def run(self) -> None:
        """Serve until `stop`, or, on the main thread, until SIGINT or SIGTERM."""
        self._uvicorn.run([self._socket])

    def stop(self) -> None:
        self._uvicorn.should_exit = True
