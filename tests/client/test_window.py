"""The real window under Xvfb, driven with the mouse against a real server."""

import os

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest

from support import meshes, optics
from support.servers import wait_until
from volstream import Scene
from volstream.client import rest_of
from volstream.viewer.app import application
from volstream.viewer.window import Window


@pytest.fixture
def window(display, client, cube):
    os.environ["DISPLAY"] = display
    application()
    del os.environ["DISPLAY"]
    opened = Window(rest_of(client), client.summary(cube), Scene.parse(optics.scene(field="linear", size=[200, 150])))
    opened.show()
    settle(lambda: opened.canvas.shows_final and len(opened.document._whole) == 5)
    yield opened
    opened.close()


def settle(condition):
    wait_until(condition, pause=lambda: QTest.qWait(10))


def error(window):
    image = window.canvas.grabFramebuffer().convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.array(image.constBits()).reshape(image.height(), image.width(), 4)
    scene = window.document.view.scene.model_dump(exclude_none=True)
    return optics.picture_error(pixels, optics.march(scene, meshes.linear, steps=60))


@pytest.mark.parametrize("button", [Qt.LeftButton, Qt.MiddleButton, Qt.RightButton])
def test_a_drag_needs_no_network_and_refines_on_release(window, button):
    before, received = window.document.view.frustum, window.document.report.received
    QTest.mousePress(window.canvas, button, pos=QPoint(100, 70))
    QTest.mouseMove(window.canvas, QPoint(140, 55))
    settle(lambda: not window.canvas.shows_final)
    assert window.document.view.frustum != before
    assert error(window) < 8 and window.document.report.received == received
    QTest.mouseRelease(window.canvas, button)
    settle(lambda: window.canvas.shows_final)
    assert error(window) < 1
