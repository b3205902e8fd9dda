"""Running the viewer."""

import signal
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QSurfaceFormat
from PySide6.QtWidgets import QApplication

from volstream_shared.errors import InputError, VolstreamError
from volstream_shared.scene import Scene
from volstream_shared.summary import Summary

from ..rest import Rest
from .window import Window


def application() -> QApplication:
    surface = QSurfaceFormat()
    surface.setVersion(3, 3)
    surface.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
    QSurfaceFormat.setDefaultFormat(surface)
    existing = QApplication.instance()
    return existing if isinstance(existing, QApplication) else QApplication(["volstream"])


def run(rest: Rest, summary: Summary, scene: Scene, screenshot: Path | None) -> None:
    """Show the window until it is closed or, with `screenshot`, until its picture is final."""
    app = application()
    window = Window(rest, summary, scene)
    errors: list[VolstreamError] = []

    def save_if_final() -> None:
        if window.document.report.error:
            errors.append(window.document.report.error)
            window.close()
        elif window.canvas.shows_final and window.isVisible():
            if not window.grab().save(str(screenshot), "PNG"):
                errors.append(InputError(f"cannot write {str(screenshot)!r}"))
            window.close()

    if screenshot:
        window.canvas.painted.connect(save_if_final, Qt.ConnectionType.QueuedConnection)
        window.document.status_changed.connect(save_if_final)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would swallow Ctrl-C
    window.show()
    app.exec()
    if errors:
        raise errors[0]
