"""The folder in which the board's days are kept, each in a folder of its own."""

import asyncio
import json
import logging
import re
import secrets
import shutil
from collections.abc import Callable
from datetime import UTC, datetime
from http import HTTPStatus
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from jaxvrp.errors import InputError
from jaxvrp.files import write_atomically
from jaxvrp.service.board.blobs import Blobs, digest_of_json
from jaxvrp.service.board.records import DAY_FORMAT, BoardDay
from jaxvrp.service.errors import Code, ServiceError, refusal

DAY_FILE = "day.json"
DAY_ID = re.compile(r"[0-9a-f]{16}")
FILES_OF_ONE_DAY = "orders", "distance_matrix", "duration_matrix"  # a new day does not copy these

logger = logging.getLogger("jaxvrp")


class Days:
    """The days of the board. They are kept until a planner deletes them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._folder.mkdir(exist_ok=True)
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    def lock(self, day_id: str) -> asyncio.Lock:
        """Return the lock that a route holds while it changes the day."""
        return self._locks.setdefault(day_id, asyncio.Lock())

    def blobs(self, day: BoardDay) -> Blobs:
        """Return the day's blobs."""
        return Blobs(self._folder / day.id / "blobs")

    def create(self, like: BoardDay | None = None) -> BoardDay:
        """Store a new day. It takes over the vehicles, depots, settings and mapping of `like`."""
        day = BoardDay(id=secrets.token_hex(8))
        self.blobs(day).folder.mkdir(parents=True)
        if like:
            files = like.setup.get("files", {})
            kept_files = {slot: files[slot] for slot in files if slot not in FILES_OF_ONE_DAY}
            for file in kept_files.values():
                self.blobs(day).add(self.blobs(like).content(file["digest"]))
            options = dict(like.setup.get("options", {}))
            options.pop("date", None)
            mapping = like.setup.get("mapping", {})
            day.setup = {"files": kept_files, "options": options, "mapping": mapping}
        self.save(day)
        return day

    def find_or_create(self, build_setup: Callable[[Callable[[bytes], str]], Any]) -> BoardDay:
        """Return the day that began with this setup, so that a restart goes on with it.

        `build_setup` is given a function that stores a file's content, and returns its digest.
        """
        new_day = self.create()
        try:
            new_day.setup = build_setup(self.blobs(new_day).add)
        except InputError:
            self.delete(new_day)
            raise
        new_day.origin = digest_of_json(new_day.setup)
        if earlier := next((day for day in self.all() if day.origin == new_day.origin), None):
            self.delete(new_day)
            return earlier
        new_day.name = name_of_orders(new_day.setup)
        self.save(new_day)
        return new_day

    def load(self, day_id: str) -> BoardDay:
        """Return a day, or raise a `ServiceError`."""
        path = self._folder / day_id / DAY_FILE
        if not (DAY_ID.fullmatch(day_id) and path.exists()):
            raise refusal(HTTPStatus.NOT_FOUND, "This day no longer exists.")
        try:
            record = json.loads(path.read_bytes())
            if record["format"] == DAY_FORMAT:
                return BoardDay.model_validate(record)
        except (ValueError, LookupError, TypeError):
            logger.warning("%s is damaged.", path)
        raise ServiceError(Code.INTERNAL, "This day is damaged, or is from a newer jaxvrp.")

    def save(self, day: BoardDay) -> None:
        """Store a day as its next revision."""
        day.revision += 1
        day.changed = datetime.now(UTC).isoformat(timespec="milliseconds")
        write_atomically(self._folder / day.id / DAY_FILE, json.dumps(day.model_dump()))

    def delete(self, day: BoardDay) -> None:
        """Delete a day with all its files."""
        shutil.rmtree(self._folder / day.id)

    def all(self) -> list[BoardDay]:
        """Return the days that can be opened, the one that changed last first."""
        days = []
        for folder in self._folder.iterdir():
            try:
                days.append(self.load(folder.name))
            except ServiceError:
                continue
        return sorted(days, key=lambda day: day.changed, reverse=True)


def name_of_orders(setup: dict[str, Any]) -> str:
    """Return the name of a setup's file of orders without its suffix, or ""."""
    name = setup.get("files", {}).get("orders", {}).get("name", "")
    return name.rpartition(".")[0] or name
