"""Pictures worked out from the scene's definition alone, for boxes with a field given by a formula."""

import numpy as np
import pytest

METHODS = ["slices", "pt", "points", "raycast"]
methods = pytest.mark.parametrize("method", METHODS)


def rays(scene):
    """Origins and unit directions, (height, width, 3), through the pixel centres."""
    camera, (width, height) = scene["camera"], scene["size"]
    eye = np.array(camera["position"], float)
    forward = _unit(camera["focal_point"] - eye)
    right = _unit(np.cross(forward, camera["view_up"]))
    up = np.cross(right, forward)
    x, y = np.meshgrid(2 * np.arange(width) + 1 - width, height - 1 - 2 * np.arange(height))
    x, y = x + width * camera.get("window_center", (0, 0))[0], y + height * camera.get("window_center", (0, 0))[1]
    offsets = (x[..., None] * right + y[..., None] * up) / height
    if "parallel_scale" in camera:
        return eye + camera["parallel_scale"] * offsets, np.broadcast_to(forward, offsets.shape)
    directions = _unit(forward + np.tan(np.radians(camera.get("view_angle", 30) / 2)) * offsets)
    return np.broadcast_to(eye, offsets.shape), directions


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def box_span(scene, low, high):
    """The distances at which each ray enters and leaves a box; equal where it misses."""
    origins, directions = rays(scene)
    with np.errstate(divide="ignore", invalid="ignore"):
        a, b = (low - origins) / directions, (high - origins) / directions
    near, far = np.maximum(np.fmin(a, b).max(axis=-1), 0), np.fmax(a, b).min(axis=-1)
    return np.where(far > near, near, 0), np.where(far > near, far, 0)


def march(scene, field, low=(0, 0, 0), high=(1, 1, 1), gradient=None, steps=400):
    """Emission and absorption in small steps. `field` maps positions to values, NaN where there is none."""
    transfer = scene["transfer"]
    near, far = box_span(scene, np.array(low), np.array(high))
    hit = far > near
    origins, directions, near, far = (array[hit] for array in (*rays(scene), near, far))
    color, clear = np.zeros(origins.shape), np.ones(near.shape)
    for step in range(steps):
        position = origins + (near + (far - near) * (step + 0.5) / steps)[..., None] * directions
        values = field(position)
        x = _share(np.nan_to_num(values), transfer["range"])
        opacity = _rows(transfer["opacity"], x)[..., 0] * np.isfinite(values)
        rgb = _rows(transfer["colors"], x)
        if "gradient_opacity" in transfer:
            g = _share(np.linalg.norm(gradient(position), axis=-1), transfer["gradient_range"])
            opacity = opacity * _rows(transfer["gradient_opacity"], g)[..., 0]
        if scene.get("lighting"):
            facing = np.abs((_unit(gradient(position)) * directions).sum(axis=-1, keepdims=True))
            rgb = rgb * (0.3 + 0.7 * facing) + 0.2 * facing**16
        passed = (1 - np.minimum(opacity, 0.9999)) ** ((far - near) / steps / transfer["unit_distance"])
        color += (clear * (1 - passed))[..., None] * rgb
        clear *= passed
    picture = np.full((*hit.shape, 3), scene.get("background", (0, 0, 0)), float)
    picture[hit] = color + clear[..., None] * picture[hit]
    return 255 * np.minimum(picture, 1)


def _share(values, interval):
    return np.clip((values - interval[0]) / (interval[1] - interval[0]), 0, 1)


def _rows(rows, x):
    rows = np.array(rows, float)
    return np.stack([np.interp(x, rows[:, 0], column) for column in rows.T[1:]], axis=-1)


def picture_error(a, b):
    """RMSE in 0..255 over the pixels that are not black in either picture."""
    a, b = np.asarray(a, float)[..., :3], np.asarray(b, float)[..., :3]
    lit = (a >= 0.5).any(axis=-1) | (b >= 0.5).any(axis=-1)
    assert lit.any()
    return float(np.sqrt(np.mean((a - b)[lit] ** 2)))


def scene(**changes):
    """A small picture of the unit cube, for a field from 0 to 1. `transfer` is merged, other keys replace."""
    transfer = {
        "range": [0, 1],
        "colors": [[0, 0.1, 0.2, 1], [0.5, 0.2, 1, 0.2], [1, 1, 0.2, 0.1]],
        "opacity": [[0, 0.2], [1, 0.9]],
        "unit_distance": 0.8,
    }
    camera = {"position": [2.4, -1.9, 1.8], "focal_point": [0.5, 0.5, 0.5], "view_up": [0, 0, 1]}
    return {"size": [64, 48], "camera": camera, **changes, "transfer": transfer | changes.get("transfer", {})}
