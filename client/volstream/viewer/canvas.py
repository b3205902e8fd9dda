"""The widget that shows the volume and takes the mouse, with ParaView's habits."""

import math
import time

import moderngl
from PySide6.QtCore import QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtOpenGLWidgets import QOpenGLWidget

from volstream_shared.gl.painter import Painter
from volstream_shared.view import View

from .. import navigation
from .models.document import Document
from .models.governor import Governor

_WHEEL_REST_MS = 200
_ZOOM_PER_NOTCH = 1.2
_ZOOM_PER_HEIGHT = 12.0


class Canvas(QOpenGLWidget):
    painted = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.frame_seconds = 0.0
        self.shows_final = False
        self._document = document
        self._painter: Painter | None = None
        self._drawn: View | None = None
        self._governor = Governor()
        self._pointer = QPointF()
        self._wheel_rest = QTimer(self, singleShot=True, interval=_WHEEL_REST_MS)
        self._wheel_rest.timeout.connect(document.rest)
        document.picture_changed.connect(self.update)

    def initializeGL(self) -> None:
        self._ctx = moderngl.create_context(330)
        self._painter = Painter(self._ctx)

    def resizeGL(self, width: int, height: int) -> None:
        ratio = self.devicePixelRatioF()
        size = max(round(width * ratio), 1), max(round(height * ratio), 1)
        self._document.set_scene(self._document.scene.model_copy(update={"size": size}))

    def paintGL(self) -> None:
        document, painter = self._document, self._painter
        if painter is None or document.view is None:
            return
        screen = self._ctx.detect_framebuffer(self.defaultFramebufferObject())
        for want, answer, _ in document.take_arrivals():
            painter.load(want.method, want.query, answer)
        painter.keep(document.kept)
        began = time.perf_counter()
        if document.is_moving:
            painter.draw(document.method, document.view, self._governor.detail, self._governor.zoom)
        elif not (self.shows_final and document.is_final and self._drawn is document.view):
            painter.draw(document.method, document.view)
        painter.show(document.view, screen)
        self._ctx.finish()
        self.frame_seconds = time.perf_counter() - began
        if document.is_moving:
            self._governor.took(self.frame_seconds)
        self._drawn, self.shows_final = document.view, document.is_final
        self.painted.emit()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        before, self._pointer = self._pointer, event.position()
        view, buttons = self._document.view, event.buttons()
        if view is None or not buttons:
            return
        camera = view.scene.camera
        dx, dy = ((self._pointer.x() - before.x()) / self.height(), (before.y() - self._pointer.y()) / self.height())
        is_left, is_right = (bool(buttons & b) for b in (Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton))
        shift = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        control = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        if is_left and shift:
            camera = navigation.roll(camera, self._bearing(self._pointer) - self._bearing(before))
        elif (is_left and control) or (is_right and not shift):
            camera = navigation.zoom(camera, _ZOOM_PER_HEIGHT**dy, view.statistics.diagonal)
        elif is_left:
            camera = navigation.orbit(camera, dx, dy)
        else:
            camera = navigation.pan(camera, dx, dy)
        self._document.move(camera)

    def _bearing(self, pointer: QPointF) -> float:
        return math.atan2(self.height() / 2 - pointer.y(), pointer.x() - self.width() / 2)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._document.rest()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if view := self._document.view:
            factor = _ZOOM_PER_NOTCH ** (event.angleDelta().y() / 120)
            self._document.move(navigation.zoom(view.scene.camera, factor, view.statistics.diagonal))
            self._wheel_rest.start()
