"""Standard input and output in place of files."""

import io
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, TextIO

from jaxvrp.errors import InputError
from jaxvrp.files import StandardOutput
from jaxvrp.formats.text import LARGEST_FILE

INPUT_NAME = "standard input"
BINARY_SUFFIXES = ".xlsx", ".zip", ".npz", ".png", ".pdf"
STDOUT_DESCRIPTOR = 1
STDERR_DESCRIPTOR = 2


class StandardInput(os.PathLike[str]):
    """A temporary copy of standard input, which messages show without its path.

    A copy is needed because some files are read twice, or by another process.
    """

    def __init__(self, folder: str) -> None:
        self._path = Path(folder, INPUT_NAME)  # an instance takes its name from its file

    def __fspath__(self) -> str:
        return str(self._path)

    def __str__(self) -> str:
        return INPUT_NAME


@contextmanager
def standard_input(label: str) -> Iterator[StandardInput]:
    """Read all of standard input for the argument or option `label`, and yield it as a file."""
    content = _read_standard_input(label)
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="jaxvrp-"))
            copy = StandardInput(folder)
            Path(copy).write_bytes(content)
        except OSError as error:
            raise InputError(
                f"cannot keep a copy of {INPUT_NAME}: {error.strerror}; set TMPDIR to a folder "
                "that you can write to"
            ) from None
        try:
            yield copy
        except InputError as error:
            # A reader that looks for files beside its input knows only the copy's real path.
            error.args = (str(error).replace(folder + os.sep, ""),)
            raise


def _read_standard_input(label: str) -> bytes:
    advice = f"pipe a file into the command, or name one as {label}"
    if sys.stdin is None:
        raise InputError(f"{INPUT_NAME} is closed; {advice}")
    if sys.stdin.isatty():
        raise InputError(f"{INPUT_NAME} is a terminal; {advice}")
    try:
        content = sys.stdin.buffer.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read {INPUT_NAME}: {error.strerror}; {advice}") from None
    if len(content) > LARGEST_FILE:
        raise InputError(
            f"{INPUT_NAME} holds more than the limit of {LARGEST_FILE // 2**20} MiB; leave out "
            "what the plan does not need"
        )
    if not content or content.isspace():
        raise InputError(f"{INPUT_NAME} is empty; {advice}")
    return content


@contextmanager
def standard_output(suffix: str) -> Iterator[StandardOutput]:
    """Yield standard output as a file, and send all that is printed to standard error."""
    if sys.stdout is None:
        raise InputError("standard output is closed; name a file instead of -")
    if suffix.lower() in BINARY_SUFFIXES and sys.stdout.isatty():
        raise InputError(
            f"standard output is a terminal, which cannot show a {suffix} file; redirect it, as "
            f"in > file{suffix}"
        )
    sys.stdout.flush()
    with _reserved_stdout() as stream, redirect_stdout(sys.stderr):
        yield StandardOutput(stream, suffix)


@contextmanager
def _reserved_stdout() -> Iterator[Any]:
    """Yield standard output's bytes, and keep compiled libraries and child processes out of it."""
    if _descriptor_of(sys.stdout) != STDOUT_DESCRIPTOR or sys.stderr is None:
        yield sys.stdout.buffer
        return
    with io.FileIO(os.dup(STDOUT_DESCRIPTOR), "w") as stream:
        os.dup2(STDERR_DESCRIPTOR, STDOUT_DESCRIPTOR)
        try:
            yield stream
        finally:
            os.dup2(stream.fileno(), STDOUT_DESCRIPTOR)


def _descriptor_of(stream: TextIO) -> int | None:
    try:
        return stream.fileno()
    except OSError:  # the stream is in memory
        return None


class _ClosablePipe:
    """A text stream that discards what is printed once its reader has gone."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except BrokenPipeError:
            self._discard_the_rest()
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except BrokenPipeError:
            self._discard_the_rest()

    def _discard_the_rest(self) -> None:
        # Python flushes the stream again as it exits, which must not fail either.
        with Path(os.devnull).open("wb") as null_device:
            os.dup2(null_device.fileno(), self._stream.fileno())


@contextmanager
def surviving_closed_pipes() -> Iterator[None]:
    """Let a command go on to write its files after a reader such as `head` has stopped reading."""
    with ExitStack() as stack:
        for stream, redirect in (sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr):
            if stream is not None:
                pipe: Any = _ClosablePipe(stream)
                stack.enter_context(redirect(pipe))
                stack.callback(pipe.flush)
        yield
