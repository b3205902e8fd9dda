"""The scene: one JSON document that says what picture is wanted. docs/scene.md describes each key."""

import json
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, Strict, ValidationError, field_validator, model_validator

from .errors import InputError, explain
from .record import StrictRecord

SCENE_VERSION = 1
MAX_PICTURE_SIDE = 8192
MAX_SLICES = 4096

Method = Literal["auto", "slices", "pt", "points", "raycast"]


def _increasing(interval: tuple[float, float]) -> tuple[float, float]:
    if not interval[0] < interval[1]:
        raise ValueError("the first number must be below the second")
    return interval


def _in_order(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    if any(after[0] < before[0] for before, after in pairwise(rows)):
        raise ValueError("rows must be in the order of their first number")
    return rows


Flag = Annotated[bool, Strict()]
Index = Annotated[int, Strict(), Field(ge=0, lt=2**31)]
Number = Annotated[float, Strict(), Field(ge=-1e100, le=1e100)]
Positive = Annotated[float, Strict(), Field(gt=0, le=1e100)]
Share = Annotated[float, Strict(), Field(ge=0, le=1)]
Side = Annotated[int, Strict(), Field(ge=1, le=MAX_PICTURE_SIDE)]
Point = tuple[Number, Number, Number]
Color = tuple[Share, Share, Share]
Range = Annotated[tuple[Number, Number], AfterValidator(_increasing)]
_ROWS = Field(min_length=1, max_length=4096)
ColorRows = Annotated[tuple[tuple[Number, Share, Share, Share], ...], _ROWS, AfterValidator(_in_order)]
OpacityRows = Annotated[tuple[tuple[Number, Share], ...], _ROWS, AfterValidator(_in_order)]
WeightRows = Annotated[tuple[tuple[Number, Annotated[Number, Field(ge=0)]], ...], _ROWS, AfterValidator(_in_order)]


class Camera(StrictRecord):
    """As in VTK. What is left out is chosen so that the whole mesh shows."""

    position: Point | None = None
    focal_point: Point | None = None
    view_up: Point | None = None
    view_angle: Annotated[float, Strict(), Field(ge=1e-6, lt=180)] = 30.0
    parallel_scale: Positive | None = None


class Transfer(StrictRecord):
    """Colour and opacity as functions of a field's value and gradient magnitude."""

    range: Range | None = None
    colors: ColorRows | None = None
    colormap: str | None = None
    opacity: OpacityRows | None = None
    unit_distance: Positive | None = None
    gradient_range: Range | None = None
    gradient_opacity: WeightRows | None = None

    @model_validator(mode="after")
    def _one_source_of_color(self) -> Self:
        if self.colors is not None and self.colormap is not None:
            raise ValueError("give colors or colormap, not both")
        return self


class Slices(StrictRecord):
    """Quality of the method `slices`."""

    count: Annotated[int, Strict(), Field(ge=1, le=MAX_SLICES)] = 384
    coverage: Share = 0.75


class Scene(StrictRecord):
    """Every key is optional, with a default that gives a useful picture."""

    version: Annotated[int, Strict(), Field(ge=1)] = SCENE_VERSION
    field: str | None = None
    component: Index | None = None
    time_step: Index = 0
    method: Method = "auto"
    size: tuple[Side, Side] = (1024, 768)
    background: Color = (0.0, 0.0, 0.0)
    lighting: Flag = False
    camera: Camera = Camera()
    transfer: Transfer = Transfer()
    slices: Slices = Slices()
    compression: Flag = True

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version > SCENE_VERSION:
            raise ValueError(f"this release reads scenes up to version {SCENE_VERSION}; upgrade volstream")
        return version

    @classmethod
    def parse(cls, document: Any, name: str = "the scene") -> Self:
        """A scene from a dictionary, or from JSON as text or bytes (UTF-8, -16 or -32)."""
        if isinstance(document, str | bytes):
            try:
                document = json.loads(document)
            except (ValueError, RecursionError) as error:
                raise InputError(f"{name} is not valid JSON: {error}") from None
        if not isinstance(document, dict | cls):
            raise InputError(f"{name} must be a JSON object")
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            raise InputError(f"{name} is not valid: {explain(error.errors())}") from None

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """A scene from a JSON file."""
        try:
            text = Path(path).read_bytes()
        except OSError as error:
            raise InputError(f"cannot read the scene {str(path)!r}: {error.strerror}") from None
        return cls.parse(text, f"the scene {str(path)!r}")

    def replace(self, **changes: Any) -> Self:
        """A checked copy with other values for some keys."""
        return self.parse(dict(self) | changes)
