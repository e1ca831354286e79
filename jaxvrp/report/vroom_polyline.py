"""Google's encoded polyline, in which VROOM's output gives the geometry of a route."""

from collections.abc import Sequence

import numpy as np

UNITS_PER_DEGREE = 100_000
BITS_PER_CHARACTER = 5
CONTINUES = 1 << BITS_PER_CHARACTER  # this bit is set in all but the last character of a number
FIRST_CHARACTER = ord("?")


def encode_polyline(points: Sequence[Sequence[float]]) -> str:
    """Return the encoded line through these points, each of which is [longitude, latitude].

    >>> encode_polyline([[-120.2, 38.5], [-120.95, 40.7]])
    '_p~iF~ps|U_ulLnnqC'
    """
    latitude_first = np.array(points, float)[:, ::-1]
    units = np.round(UNITS_PER_DEGREE * latitude_first).astype(np.int64)
    differences = np.diff(units, axis=0, prepend=0)
    return "".join(map(_encode_number, differences.ravel().tolist()))


def _encode_number(number: int) -> str:
    bits = ~(2 * number) if number < 0 else 2 * number  # the lowest bit is the sign
    groups = []
    while bits >= CONTINUES:
        bits, group = divmod(bits, CONTINUES)
        groups.append(group + CONTINUES)
    groups.append(bits)
    return "".join(chr(FIRST_CHARACTER + group) for group in groups)
