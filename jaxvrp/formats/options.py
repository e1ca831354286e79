"""What a user may tell a reader, beyond the file itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from jaxvrp.errors import InputError, positive_number, quoted, unknown

SECONDS_IN = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0}
UNIT_WORDS = {
    word: SECONDS_IN[unit]
    for unit, words in [
        ("seconds", "s sec secs second seconds"),
        ("minutes", "m min mins minute minutes"),
        ("hours", "h hr hrs hour hours"),
    ]
    for word in words.split()
}


@dataclass(frozen=True)
class Options:
    """The keywords of `read` that bear on how a table is understood."""

    columns: Mapping[str, str] = field(default_factory=dict)
    depot: str | int | tuple[float, float] | None = None
    speed: float | None = None
    time_unit: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping):
            raise InputError(f"columns must map roles to names, not {quoted(self.columns)}")
        if self.speed is not None:
            positive_number("speed", self.speed)
        if self.time_unit is not None and self.time_unit not in UNIT_WORDS:
            raise unknown("time unit", self.time_unit, SECONDS_IN)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {quoted(self.decimal)}")
        if self.date_order not in (None, "dmy", "mdy"):
            raise unknown("date order", self.date_order, ["dmy", "mdy"])

    @property
    def unit(self) -> float:
        """Seconds in one unit of time."""
        return UNIT_WORDS[self.time_unit or "minutes"]
