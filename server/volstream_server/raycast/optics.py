"""Emission and absorption along a segment over which the field is linear.

With T(x) the running integral of extinction over the transfer function's x, a segment of length l from
x0 to x1 has the optical depth l (T(x1) - T(x0)) / (x1 - x0), however thin a peak lies between. Emission
has a running integral likewise. What that ignores is the order of colours within the segment, so a
segment that is more than faint is taken in pieces.

x is measured in the table's columns here. Light is (red, green, blue, share of light that still passes).
"""

import numpy as np

from volstream_shared.jit import helper, kernel, u64
from volstream_shared.record import Array, Vector
from volstream_shared.transfer import Classifier
from volstream_shared.vectors import add, dot, length, sub, times

Light = tuple[float, float, float, float]

FAINT = 0.12
OPAQUE = 1 / 1024
"""A ray ends when no more than this share of light passes."""
_MOST_PIECES = 64


def running_table(classifier: Classifier, diagonal: float) -> Array:
    """(rows, columns, 8): the integrals of emission and extinction up to each column, then their values."""
    table = classifier.weighted_table * (diagonal / classifier.unit_distance)
    return np.concatenate([np.cumsum(table, axis=1) - table, table], axis=2)


@helper
def mean_between(table: Array, row: int, x0: float, x1: float) -> Light:
    """Mean emission and extinction."""
    last = table.shape[1] - 1.0
    i, j = u64(int(min(max(x0, 0.0), last))), u64(int(min(max(x1, 0.0), last)))
    if i == j or abs(x1 - x0) < 1e-6:
        return table[row, i, 4], table[row, i, 5], table[row, i, 6], table[row, i, 7]
    a, b, scale = x0 - i, x1 - j, 1 / (x1 - x0)
    return (
        (table[row, j, 0] - table[row, i, 0] + b * table[row, j, 4] - a * table[row, i, 4]) * scale,
        (table[row, j, 1] - table[row, i, 1] + b * table[row, j, 5] - a * table[row, i, 5]) * scale,
        (table[row, j, 2] - table[row, i, 2] + b * table[row, j, 6] - a * table[row, i, 6]) * scale,
        (table[row, j, 3] - table[row, i, 3] + b * table[row, j, 7] - a * table[row, i, 7]) * scale,
    )


@helper
def through_faint(light: Light, mean: Light, distance: float) -> Light:
    depth = mean[3] * distance
    # (1 - exp(-depth)) / depth, as a series
    weight = light[3] * distance * (1 - depth * (1 / 2 - depth * (1 / 6 - depth * (1 / 24))))
    return _gather(light, mean, weight)


@helper
def _gather(light: Light, mean: Light, weight: float) -> Light:
    return (
        light[0] + weight * mean[0],
        light[1] + weight * mean[1],
        light[2] + weight * mean[2],
        light[3] - weight * mean[3],
    )


@helper
def shade(gradient: Vector, direction: Vector) -> tuple[float, float]:
    """The factor on a colour and the white added to it, as `light` in shaders/classify.glsl."""
    magnitude = length(gradient)
    facing = min(abs(dot(gradient, direction)) / max(magnitude, 1e-300), 1.0)
    strength = min(magnitude, 1.0)
    return 1 + strength * 0.7 * (facing - 1), strength * 0.2 * facing**16


@helper
def _mean_at(table: Array, x0: float, x1: float, g: float) -> Light:
    place = min(max(g, 0.0), 1.0) * (len(table) - 1)
    below = mean_between(table, int(place), x0, x1)
    share = place - int(place)
    if share == 0:
        return below
    above = mean_between(table, int(place) + 1, x0, x1)
    return (
        below[0] + share * (above[0] - below[0]),
        below[1] + share * (above[1] - below[1]),
        below[2] + share * (above[2] - below[2]),
        below[3] + share * (above[3] - below[3]),
    )


@kernel
def through_any(
    light: Light,
    table: Array,
    x0: float,
    x1: float,
    g0: Vector,
    g1: Vector,
    distance: float,
    direction: Vector,
    shading: tuple[float, float, bool],
) -> Light:
    """Any segment. `shading` is the map from a gradient's length to the table's g, and whether to light."""
    offset, scale, is_lit = shading
    change = sub(g1, g0)
    depth = distance * _mean_at(table, x0, x1, offset + scale * length(add(g0, times(change, 0.5))))[3]
    wanted = depth / FAINT if x0 != x1 or is_lit else 0.0
    if len(table) > 1:
        wanted = max(wanted, min(16 * scale * length(change), 8.0))
    pieces = int(min(wanted, _MOST_PIECES - 1)) + 1
    step, distance = (x1 - x0) / pieces, distance / pieces
    for piece in range(pieces):
        gradient = add(g0, times(change, (piece + 0.5) / pieces))
        mean = _mean_at(table, x0 + piece * step, x0 + (piece + 1) * step, offset + scale * length(gradient))
        if is_lit:
            factor, white = shade(gradient, direction)
            white *= mean[3]
            mean = mean[0] * factor + white, mean[1] * factor + white, mean[2] * factor + white, mean[3]
        if mean[3] * distance < FAINT:
            light = through_faint(light, mean, distance)
        else:
            light = _gather(light, mean, -light[3] * np.expm1(-mean[3] * distance) / mean[3])
        if light[3] < OPAQUE:
            break
    return light
