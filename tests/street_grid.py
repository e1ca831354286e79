"""A tiny map: a grid of streets whose southern one runs only eastwards."""

import itertools
import random

SIDE = 11  # crossings
STEP = 0.002  # degrees between crossings


def place(east, north):
    return round(52 + north * STEP, 6), round(5 + east * STEP, 6)


def street_grid(unevenness=0.0):
    """Return the map as XML. Each crossing is moved by up to `unevenness` blocks."""
    rng = random.Random(0)

    def street(number, crossings, more=""):
        nodes = "".join(f'<nd ref="{1 + east * SIDE + north}"/>' for east, north in crossings)
        return f'<way id="{number}">{nodes}<tag k="highway" v="residential"/>{more}</way>'

    line = range(SIDE)
    parts = []
    for number, crossing in enumerate(itertools.product(line, line), 1):
        moved = [at + rng.uniform(-unevenness, unevenness) for at in crossing]
        parts.append('<node id="{}" lat="{}" lon="{}"/>'.format(number, *place(*moved)))
    for at in line:
        one_way = '<tag k="oneway" v="yes"/>' * (at == 0)
        parts.append(street(2 * at + 1, [(east, at) for east in line], one_way))
        parts.append(street(2 * at + 2, [(at, north) for north in line]))
    return f'<?xml version="1.0"?><osm version="0.6">{"".join(parts)}</osm>'


def orders_at(crossings):
    """Return a table of orders, whose first crossing is the depot's."""
    rows = ("S{},{},{},{}".format(n, *place(*at), min(n, 1)) for n, at in enumerate(crossings))
    return "\n".join(["id,lat,lon,demand", *rows])
