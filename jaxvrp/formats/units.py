"""The units of measurement that headings, cells and options may name, and their spellings."""

from typing import Literal, NamedTuple

from jaxvrp.errors import unknown_name_error

Measure = Literal["time", "distance", "mass", "volume"]  # what a unit measures


class Unit(NamedTuple):
    """A unit of measurement."""

    name: str
    measure: Measure
    in_base_units: float  # its size in seconds, metres, kilograms or litres


# Each unit's further spellings, in several languages, with spaces between them.
_SPELLINGS = {
    Unit("ms", "time", 0.001): "millisecond milliseconds msec",
    Unit("seconds", "time", 1): "s sec secs second seg segundos secondes sek sekunden secondi",
    Unit("minutes", "time", 60): "m min mins minute minutos minuten minuti mn",
    Unit("hours", "time", 3600): "h hr hrs hour horas heures std stunden uur uren ore",
    Unit("m", "distance", 1): "metre metres meter meters metros metri",
    Unit("km", "distance", 1000): "kms kilometre kilometres kilometer kilometers kilometros",
    Unit("mi", "distance", 1609.344): "mile miles",
    Unit("ft", "distance", 0.3048): "feet",
    Unit("cm", "distance", 0.01): "centimetres centimeters",
    Unit("yd", "distance", 0.9144): "yds yards",
    Unit("nmi", "distance", 1852): "nauticalmiles",
    Unit("g", "mass", 0.001): "gram grams gramos",
    Unit("kg", "mass", 1): "kgs kilo kilos kilogram kilograms",
    Unit("t", "mass", 1000): "tonne tonnes ton tons toneladas tonnen tonnellate",
    Unit("lb", "mass", 0.45359237): "lbs pounds",
    Unit("oz", "mass", 0.028349523125): "ounces",
    Unit("ml", "volume", 0.001): "cm3 millilitres milliliters",
    Unit("hl", "volume", 100): "hectolitres hectoliters",
    Unit("l", "volume", 1): "dm3 litre litres liter liters litros litri",
    Unit("m3", "volume", 1000): "cbm",
    Unit("ft3", "volume", 28.316846592): "cuft",
    Unit("gal", "volume", 3.785411784): "gallon gallons",  # in the United States
    Unit("impgal", "volume", 4.54609): "imperialgallons",
}
_UNIT_BY_WORD_AND_MEASURE = {
    (word, unit.measure): unit
    for unit, words in _SPELLINGS.items()
    for word in [unit.name, *words.split()]
}
UNIT_WORDS = {word for word, _ in _UNIT_BY_WORD_AND_MEASURE}
SECONDS = _UNIT_BY_WORD_AND_MEASURE["s", "time"]
METRES = _UNIT_BY_WORD_AND_MEASURE["m", "distance"]
KILOMETRES = _UNIT_BY_WORD_AND_MEASURE["km", "distance"]
MILES = _UNIT_BY_WORD_AND_MEASURE["mi", "distance"]
FEET = _UNIT_BY_WORD_AND_MEASURE["ft", "distance"]


def unit_of(word: str, *measures: Measure) -> Unit | None:
    """Return the unit that the word names for one of these measures, or None.

    The measure is needed because "m" is either a minute or a metre.
    """
    for measure in measures:
        if unit := _UNIT_BY_WORD_AND_MEASURE.get((word.lower(), measure)):
            return unit
    return None


def unit_names(*measures: Measure) -> list[str]:
    """Return the standard name of each unit of these measures."""
    return [unit.name for unit in _SPELLINGS if unit.measure in measures]


def required_unit(word: object, measure: Measure) -> Unit:
    """Return the unit that the word names, or raise an error that lists the known units."""
    unit = unit_of(str(word), measure)
    if unit is None:
        raise unknown_name_error(f"{measure} unit", word, unit_names(measure))
    return unit
