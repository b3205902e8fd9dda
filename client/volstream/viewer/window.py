"""The main window."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QLabel, QMainWindow

from volstream_shared.scene import Scene
from volstream_shared.summary import Summary

from ..rest import Rest
from .canvas import Canvas
from .models.document import Document


class Window(QMainWindow):
    _posted = Signal(object)

    def __init__(self, rest: Rest, summary: Summary, scene: Scene) -> None:
        super().__init__()
        self._posted.connect(self._call, Qt.ConnectionType.QueuedConnection)
        self.document = Document(rest, summary, scene, self._posted.emit)
        self.canvas = Canvas(self.document)
        self.status = QLabel(textFormat=Qt.TextFormat.PlainText)
        self.setWindowTitle(f"{summary.name} - volstream")
        self.setCentralWidget(self.canvas)
        self.statusBar().addWidget(self.status, 1)
        self.resize(scene.size[0], scene.size[1] + self.statusBar().sizeHint().height())
        self.canvas.painted.connect(self._show_status)
        self.document.status_changed.connect(self._show_status)

    def _call(self, function: Callable[[], None]) -> None:
        function()

    def _show_status(self) -> None:
        report = self.document.report
        state = "final" if self.canvas.shows_final else report.text or "draft"
        self.status.setText(str(report.error or f"{self.document.method}, {report.received / 1e6:.1f} MB, {state}"))

    def closeEvent(self, event: QCloseEvent) -> None:
        self.document.close()
