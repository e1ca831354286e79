"""Parse the command-line option `--delays`."""

import io

import numpy as np

from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.formats.text import read_bytes
from jaxvrp.problem.model.delays import SPREADS, Delays


def parse_delays(text: str) -> Delays:
    """Return the delays that a text such as "drive=0.2,day=0.1" describes.

    Each number is a spread: the standard deviation of the logarithm of a random factor on those
    times, so 0.2 is about 20%. The text may instead name a .npy file of recorded travel times.
    """
    if text.lower().endswith(".npy"):
        return Delays(durations=_read_array(text))
    spreads = {}
    for part in filter(str.strip, text.split(",")):
        name, _, value = map(str.strip, part.partition("="))
        try:
            spreads[name] = float(value)
        except ValueError:
            raise InputError(
                f"--delays cannot read {quoted(part)}; write drive=0.2,day=0.1, or name a .npy file"
            ) from None
        if name not in SPREADS:
            raise unknown_name_error("kind of delay", name, SPREADS)
    return Delays(**spreads)


def _read_array(path: str) -> np.ndarray:
    content = read_bytes(path)
    try:
        return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(
            f"{path} is not an array of numbers ({error}); write it with numpy.save"
        ) from None
