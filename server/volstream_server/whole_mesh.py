"""Answers the queries that send a whole mesh: its tetrahedra once, and its values for each field and step."""

from collections.abc import Iterator

import numpy as np

from volstream_shared.codec.columns import encode_columns
from volstream_shared.codec.parts import Piece
from volstream_shared.codec.quantize import FieldScale, Lattice
from volstream_shared.queries import TetrahedraQuery, ValuesQuery

from .threads import in_order
from .volume import Volume


def produce_tetrahedra(volume: Volume, query: TetrahedraQuery) -> Iterator[Piece]:
    lattice = Lattice.around(volume.mesh.points)
    corners, parents = volume.tetrahedra
    arrays = {
        "points": lattice.coordinates(volume.mesh.points),
        "corners": np.sort(corners, axis=1).T,
        "cells": parents[None],
    }
    return encode_columns(arrays, {"lattice": lattice}, query.compress, in_order)


def produce_values(volume: Volume, query: ValuesQuery) -> Iterator[Piece]:
    scale = FieldScale.of(query.precision, volume.statistics)
    arrays = {"values": scale.values(volume.values)[None]}
    if not volume.drawn.all():
        arrays["drawn"] = volume.drawn[None].astype(np.uint32)
    if scale.gradient_bits:
        arrays["gradients"] = np.array(volume.gradients.T / scale.gradient_unit, np.float32, order="C")
        scale.fold_gradients(arrays["gradients"])
    return encode_columns(arrays, {"scale": scale}, query.precision.compress, in_order)
