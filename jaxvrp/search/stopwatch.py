"""The clock of a search, which stands still during compilation and set-up."""

import importlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import jax.monitoring

from jaxvrp.host.compiler import watch_compiler

# JAX reports tracing, lowering and compiling as events whose names begin with this.
JAX_COMPILE_EVENTS = "/jax/core/compile/"
_background = threading.local()  # has the attribute `stopwatch` only on a background thread


def mark_background_thread() -> None:
    """Mark the current thread as a background thread, and give it a stopwatch of its own.

    The search does not wait for a background thread, so the search's clock keeps running while that
    thread compiles.
    """
    _background.stopwatch = Stopwatch()


def background_seconds() -> float:
    """Return the time on the current background thread's clock, which omits its compilation."""
    return float(_background.stopwatch.seconds)


class Stopwatch:
    """Measures search time, compilation time and set-up time separately, from its creation.

    Attributes:
        setup_seconds: The time spent in `setting_up` blocks, other than on compilation.
    """

    def __init__(self) -> None:
        self._started_at = time.perf_counter()
        self._compile_seconds = 0.0
        self.setup_seconds = 0.0
        self._paused_at = 0.0
        self._pause_depth = 0  # compilations nest, and several threads may compile at once
        self._lock = threading.RLock()

    @property
    def seconds(self) -> float:
        """The search time so far."""
        now = self._paused_at if self._pause_depth else time.perf_counter()
        return now - self._started_at - self._compile_seconds - self.setup_seconds

    @property
    def compile_seconds(self) -> float:
        """The compilation time, which is all the time for which the clock has been paused."""
        return self._compile_seconds

    def resume_from(self, seconds: float) -> None:
        """Add search time that was spent earlier, as before a checkpoint."""
        self._started_at -= seconds

    def count_as_compilation(self, seconds: float) -> None:
        """Move seconds from search time to compilation time, if another process compiled."""
        self._compile_seconds += seconds

    def preload(self, module: str) -> None:
        """Import a slow module with the clock paused, unless it is already loaded."""
        if module not in sys.modules:
            with self.paused():
                importlib.import_module(module)

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        """Count the block as set-up: work that even the shortest search of the instance needs."""
        # Both readings subtract the compilation time, so compiling in the block is not set-up.
        started_at = time.perf_counter() - self._compile_seconds
        try:
            yield
        finally:
            self.setup_seconds += time.perf_counter() - self._compile_seconds - started_at

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the search's clock during the block, and count that time as compilation."""
        self._set_compiling(True)
        try:
            yield
        finally:
            self._set_compiling(False)

    @contextmanager
    def listening(self, on_compilation: Callable[[], None]) -> Iterator[None]:
        """Pause the clock whenever JAX or Numba compiles or loads a kernel within the block.

        `on_compilation` is called when Numba has to compile, so that the user can be told.
        """

        def on_start(event: str, *_: float, **__: str | int) -> None:
            if event.startswith(JAX_COMPILE_EVENTS):
                self._set_compiling(True)

        def on_end(event: str, *_: float, **__: str | int) -> None:
            if event.startswith(JAX_COMPILE_EVENTS):
                self._set_compiling(False)

        # JAX reports the start of an event as a scalar, and its end as a duration.
        jax.monitoring.register_scalar_listener(on_start)  # type: ignore[arg-type]
        jax.monitoring.register_event_duration_secs_listener(on_end)  # type: ignore[arg-type]
        try:
            with watch_compiler(self._set_compiling, on_compilation):
                yield
        finally:
            jax.monitoring.unregister_scalar_listener(on_start)  # type: ignore[arg-type]
            jax.monitoring.unregister_event_duration_listener(on_end)  # type: ignore[arg-type]

    def _set_compiling(self, is_compiling: bool) -> None:
        """Note that a compilation begins or ends. A background thread pauses only its own clock."""
        stopwatch = getattr(_background, "stopwatch", self)
        if is_compiling:
            stopwatch._pause()
        else:
            stopwatch._unpause()

    def _pause(self) -> None:
        with self._lock:
            if self._pause_depth == 0:
                self._paused_at = time.perf_counter()
            self._pause_depth += 1

    def _unpause(self) -> None:
        with self._lock:
            if self._pause_depth == 1:
                self._compile_seconds += time.perf_counter() - self._paused_at
            # A compilation that began before `listening` reports only its end.
            self._pause_depth = max(self._pause_depth - 1, 0)
