"""The distribution of a scalar and of its gradient magnitude."""

import numpy as np

from volstream_shared.record import Array, Interval

from .fields import finite_range

_MOST_SAMPLES = 200_000
_OUTLIER_SHARE = 0.01
_OUTLIER_REACH = 3.0


def sample(count: int) -> Array:
    """Indices of all `count` items or, of very many, of a fixed random choice."""
    if count <= _MOST_SAMPLES:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).integers(count, size=_MOST_SAMPLES))


def typical_range(values: Array) -> Interval:
    """The range, except that an end far beyond the middle 98 % of the values moves in to those."""
    low, high = finite_range(values)
    chosen = values[sample(len(values))]
    chosen = chosen[np.isfinite(chosen)]
    if not len(chosen):
        return low, high
    inner_low, inner_high = np.quantile(chosen, [_OUTLIER_SHARE, 1 - _OUTLIER_SHARE], method="nearest")
    reach = _OUTLIER_REACH * (inner_high - inner_low)
    if reach == 0:
        return low, high
    return (
        low if inner_low - low <= reach else float(inner_low),
        high if high - inner_high <= reach else float(inner_high),
    )


def weighted_quantile(values: Array, weights: Array, share: float) -> float:
    """The value below which this share of the weight lies. Values that are not finite do not count."""
    finite = np.isfinite(values)
    if not finite.any():
        return 0.0
    order = np.argsort(values[finite])
    below = np.cumsum(weights[finite][order])
    return float(values[finite][order[np.searchsorted(below, share * below[-1])]])


def joint_histogram(values: Array, magnitudes: Array, ranges: tuple[Interval, Interval], bins: int) -> Array:
    """(bins, bins) counts by gradient magnitude (rows) and value (columns); the end bins take outliers."""
    finite = np.isfinite(values)
    column, row = (
        np.clip((samples[finite] - low) / (high - low) * bins, 0, bins - 1).astype(np.int64)
        for samples, (low, high) in zip((values, magnitudes), ranges, strict=True)
    )
    return np.bincount(row * bins + column, minlength=bins * bins).reshape(bins, bins)
