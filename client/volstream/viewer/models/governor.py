"""Holding a frame rate in motion."""

import math

TARGET_SECONDS = 1 / 24
_LEAST_EFFORT = 1 / 40


class Governor:
    """Scales the work of each frame by how long the last took: partly by pixels, partly by detail."""

    def __init__(self) -> None:
        self._effort = 1 / 8

    @property
    def zoom(self) -> float:
        """Pixels a side, in eighths so that framebuffers are seldom made anew."""
        return round(8 * self._effort ** (1 / 3)) / 8

    @property
    def detail(self) -> float:
        return self._effort ** (1 / 3)

    def took(self, seconds: float) -> None:
        correction = math.sqrt(TARGET_SECONDS / max(seconds, 1e-4))
        self._effort = min(max(self._effort * correction, _LEAST_EFFORT), 1.0)
