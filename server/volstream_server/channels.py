"""A volume's field as the channels of a face set."""

import numpy as np

from volstream_shared.codec.quantize import FieldScale
from volstream_shared.queries import Precision
from volstream_shared.record import Array

from .volume import Volume


class FieldChannels:
    """Builds a table with a column for each point. Columns may be interpolated before `finish`."""

    def __init__(self, volume: Volume, precision: Precision) -> None:
        self.scale = FieldScale.of(precision, volume.statistics)
        self._volume = volume
        self._values = volume.of_field(self.scale, lambda: self.scale.values(volume.values))

    def table(self, coordinates: Array, points: Array | slice = slice(None)) -> Array:
        """(channels, points) float32: the (2 or 3, points) coordinates, then the value and the gradient."""
        rows = [*coordinates]
        if not self._volume.on_cells:
            rows.append(self._values[points])
        if self.scale.gradient_bits:
            rows.extend(self._volume.gradients[points].T / self.scale.gradient_unit)
        return np.array(rows, np.float32)

    def finish(self, channels: Array, cells: Array) -> tuple[Array, Array]:
        """The `channels` and `flat` of a face set, from columns of the table and each polygon's cell."""
        if self.scale.gradient_bits:
            self.scale.fold_gradients(channels[-3:])
        return channels, self._values[cells][None] if self._volume.on_cells else np.empty((0, len(cells)))
