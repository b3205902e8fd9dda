"""Pictures without a window."""

import sys

import moderngl
import numpy as np

from ..errors import UnavailableError
from ..methods import method_named
from ..methods.base import Fetch
from ..queries import Query
from ..record import Array
from ..view import View
from .painter import Painter
from .target import Target


def create_context() -> moderngl.Context:
    """An OpenGL 3.3 context; on Linux through EGL, which needs no display, or else through X."""
    causes = []
    for options in ({"backend": "egl"}, {}) if sys.platform == "linux" else ({},):
        try:
            return moderngl.create_context(330, standalone=True, **options)
        except Exception as error:  # glcontext raises nothing narrower
            causes.append(str(error))
    raise UnavailableError(
        f"OpenGL 3.3 is not available ({causes[0]}); on Debian or Ubuntu, install libegl1, libgl1 and libgl1-mesa-dri"
    )


class Offscreen:
    """Belongs to the thread that made it. What the last picture fetched is reused by the next."""

    def __init__(self) -> None:
        self._ctx = create_context()
        self._painter = Painter(self._ctx)
        self._screen = Target(self._ctx, dtype="f1")
        self._loaded: set[Query] = set()

    def render(self, method_name: str, view: View, fetch: Fetch) -> Array:
        """The final picture: (height, width, 3) uint8, top row first."""
        method = method_named(method_name)
        queries = method.queries(view, editable=False)
        with self._ctx:
            self._loaded &= set(queries)
            self._painter.keep(self._loaded)
            for query in queries:
                if query not in self._loaded:
                    ((answer, _),) = method.assemble(query, fetch(query), progressive=False)
                    self._painter.load(method_name, query, answer)
                    self._loaded.add(query)
            self._painter.draw(method_name, view)
            screen = self._screen.begin(view.scene.size)
            self._painter.show(view, screen)
            pixels = np.frombuffer(screen.read(components=4), np.uint8)
        return pixels.reshape(*view.scene.size[::-1], 4)[::-1, :, :3].copy()

    def forget(self) -> None:
        """Free what was fetched, as is needed before a picture of another mesh."""
        with self._ctx:
            self._loaded.clear()
            self._painter.keep(set())

    def close(self) -> None:
        self._ctx.release()
