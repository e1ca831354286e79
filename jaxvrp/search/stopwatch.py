"""Search time, with compilation and set-up counted apart."""

import importlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import jax.monitoring

from jaxvrp.host.compiler import watching

JAX_COMPILES = "/jax/core/compile/"  # tracing, lowering and compiling all report under this name
_aside = threading.local()


def work_aside() -> None:
    """The search does not wait for this thread, so its clock runs on while the thread compiles."""
    _aside.stopwatch = Stopwatch()


def seconds_aside() -> float:
    """The own clock of such a thread, which does stand still while it compiles."""
    return float(_aside.stopwatch.seconds)


class Stopwatch:
    def __init__(self) -> None:
        self._began = time.perf_counter()
        self._compiled = self._compiling_since = 0.0
        self.setup_seconds = 0.0
        self._depth = 0  # compilations nest
        self._lock = threading.RLock()

    @property
    def seconds(self) -> float:
        now = self._compiling_since if self._depth else time.perf_counter()
        return now - self._began - self._compiled - self.setup_seconds

    @property
    def compile_seconds(self) -> float:
        return self._compiled

    def resume_from(self, seconds: float) -> None:
        self._began -= seconds

    def excuse(self, seconds: float) -> None:
        """Count time as compilation that went on elsewhere."""
        self._compiled += seconds

    def preload(self, module: str) -> None:
        """Import a slow module off the clock. One that is loaded already counts as nothing."""
        if module not in sys.modules:
            with self.paused():
                importlib.import_module(module)

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        """For the tables that any search of the instance needs, however short."""
        began = time.perf_counter() - self._compiled
        try:
            yield
        finally:
            self.setup_seconds += time.perf_counter() - self._compiled - began

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._compiling(True)
        try:
            yield
        finally:
            self._compiling(False)

    @contextmanager
    def listening(self, first_compilation: Callable[[], None]) -> Iterator[None]:
        """Stand still whenever JAX or Numba compiles, or loads what it compiled before."""

        def began(event: str, *_: float, **__: str | int) -> None:
            if event.startswith(JAX_COMPILES):
                self._compiling(True)

        def ended(event: str, *_: float, **__: str | int) -> None:
            if event.startswith(JAX_COMPILES):
                self._compiling(False)

        jax.monitoring.register_scalar_listener(began)  # type: ignore[arg-type]
        jax.monitoring.register_event_duration_secs_listener(ended)  # type: ignore[arg-type]
        try:
            with watching(self._compiling, first_compilation):
                yield
        finally:
            jax.monitoring.unregister_scalar_listener(began)  # type: ignore[arg-type]
            jax.monitoring.unregister_event_duration_listener(ended)  # type: ignore[arg-type]

    def _compiling(self, begins: bool) -> None:
        if (own := getattr(_aside, "stopwatch", self)) is not self:
            own._compiling(begins)
            return
        with self._lock:
            if begins and not self._depth:
                self._compiling_since = time.perf_counter()
            elif not begins and self._depth == 1:
                self._compiled += time.perf_counter() - self._compiling_since
            self._depth = max(self._depth + (1 if begins else -1), 0)
