"""How a search is to be run, checked before any work begins."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from jaxvrp.device.placement import require_device_name
from jaxvrp.errors import InputError, quoted, whole_number
from jaxvrp.files import StrPath
from jaxvrp.search.progress import Progress

Callback = Callable[[Progress], bool | None]


@dataclass(frozen=True)
class Settings:
    """The keywords of `solve` of the same names."""

    seed: int
    threads: int | None
    device: str
    callback: Callback | None
    checkpoint: StrPath | None
    client: Any

    def __post_init__(self) -> None:
        vars(self)["seed"] = whole_number("seed", self.seed, 0)
        if self.threads is not None:
            vars(self)["threads"] = whole_number("threads", self.threads, 1, 4096)
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"callback must be a function, not {quoted(self.callback)}")
        require_device_name(self.device)

    @property
    def on_cluster(self) -> bool:
        return self.client is not None

    @property
    def own_device(self) -> str:
        """On a cluster, the device is the workers'."""
        return "cpu" if self.on_cluster else self.device

    @property
    def stores_state(self) -> bool:
        return self.checkpoint is not None or self.on_cluster
