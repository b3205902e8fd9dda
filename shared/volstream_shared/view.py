"""A scene joined with the facts of its mesh: all that a renderer needs to know."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from . import camera, transfer
from .errors import InputError
from .scene import Scene
from .summary import Selection, Statistics, Summary

SHADING_ONSET = 0.05
"""Lighting fades in up to this share of the typical gradient: a flat field has no normal to light."""


def select(summary: Summary, wanted: Scene | Selection) -> Selection:
    """The scalar that a scene or a selection names, checked against the mesh."""
    chosen, component, time_step = summary.field(wanted.field), wanted.component, wanted.time_step
    if component is not None and not 0 <= component < chosen.components:
        raise InputError(f"field {chosen.name!r} has no component {component}; it has 0 to {chosen.components - 1}")
    if not 0 <= time_step < summary.time_steps:
        raise InputError(f"{summary.name!r} has no time step {time_step}; it has 0 to {summary.time_steps - 1}")
    return Selection(field=chosen.name, component=component, time_step=time_step)


@dataclass(frozen=True)
class View:
    """`scene` has its field, camera and transfer function filled in."""

    scene: Scene
    statistics: Statistics
    frustum: camera.Frustum
    classifier: transfer.Classifier

    @classmethod
    def of(cls, scene: Scene, statistics: Statistics) -> Self:
        scene = scene.model_copy(
            update={
                "field": statistics.selection.field,
                "camera": camera.complete(scene.camera, statistics.bounds, scene.size),
                "transfer": transfer.complete(scene.transfer, statistics),
            }
        )
        frustum = camera.Frustum.of(scene.camera, scene.size)
        return cls(scene, statistics, frustum, transfer.classifier_for(scene.transfer))

    @property
    def uses_gradient(self) -> bool:
        return self.scene.lighting or self.classifier.uses_gradient

    @property
    def pixel_size(self) -> float:
        """A pixel's height, in mesh units, at the near side of the mesh or, from inside, of the focus."""
        eye, focal_point = np.array(self.frustum.eye), self.scene.camera.focal_point
        to_bounds = np.linalg.norm(eye - np.clip(eye, *self.statistics.bounds))
        depth = max(to_bounds, np.linalg.norm(eye - focal_point) / 8)
        return 2 * self.frustum.half_height_at(float(depth)) / self.scene.size[1]

    @property
    def shading_onset(self) -> float:
        """The gradient magnitude from which lighting has its full effect."""
        return SHADING_ONSET * (self.statistics.typical_gradient or self.statistics.max_gradient or 1.0)
