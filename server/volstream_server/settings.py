"""What a server is started with."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Limits:
    cache_bytes: int = 2 << 30
    read_seconds: float = 3600


@dataclass(frozen=True)
class Settings:
    data_dir: Path
    token: str = field(repr=False)
    limits: Limits = Limits()
