"""A study on disk: its settings in `study.json`, and each run in `ALGORITHM/INSTANCE.SEED.json`."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError
from jaxvrp.files import StrPath, write_atomically
from jaxvrp.formats.text import read_text
from jaxvrp.formats.versions import STUDY_FORMAT, require_format
from jaxvrp.search.checkpoint import differences
from jaxvrp.search.result import Result

Settings = dict[str, dict[str, Any]]  # by name


class Folder:
    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)

    def run_file(self, algorithm: str, instance: str, seed: int) -> Path:
        return self.path / _file_name(algorithm) / f"{_file_name(instance)}.{seed}.json"

    def stored(self, algorithm: str) -> dict[str, Any]:
        """The settings under which runs of this name were begun, if any were."""
        return self._manifest()["algorithms"].get(algorithm, {})

    def stored_fingerprint(self, instance: str) -> str | None:
        """Return the fingerprint of the instance of this name, if runs of it were begun."""
        return self._manifest()["instances"].get(instance, {}).get("instance")

    def register(self, algorithms: Settings, instances: Settings) -> None:
        """Record what each name stands for; refuse if it stood for something else before."""
        manifest = self._manifest()
        for kind, entries in ("algorithms", algorithms), ("instances", instances):
            for name, settings in entries.items():
                if difference := differences(manifest[kind].setdefault(name, settings), settings):
                    raise InputError(
                        f"{self.path} already holds runs of {name}, but {difference}; choose "
                        "another folder, so that the two are not mixed"
                    )
            if len({name.lower() for name in manifest[kind]}) < len(manifest[kind]):
                raise InputError(f"two {kind} differ only in case; rename one")
        try:
            for name in algorithms:
                (self.path / _file_name(name)).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make {self.path}: {error.strerror}; choose another") from None
        write_atomically(self.path / "study.json", json.dumps(manifest, indent=1) + "\n")

    def _manifest(self) -> dict[str, Any]:
        path = self.path / "study.json"
        if not path.exists():
            if any(self.path.glob("*/*.*.json")):
                raise InputError(
                    f"{self.path} holds runs of unknown settings; choose another folder"
                )
            return {"format": STUDY_FORMAT, "algorithms": {}, "instances": {}}
        try:
            manifest = json.loads(read_text(path))
            version = manifest["format"]
            entries = [*manifest["algorithms"].values(), *manifest["instances"].values()]
            if not all(isinstance(entry, dict) for entry in entries):
                raise TypeError
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path} is damaged; restore it or choose another folder") from None
        require_format(path, version, STUDY_FORMAT)
        return manifest


def stored_result(path: Path) -> Result | None:
    """Return the result in this file, or None if it is missing or was cut short."""
    if not path.exists():
        return None
    try:
        return Result.load(path)
    except InputError:
        try:
            json.loads(path.read_bytes())
        except ValueError:
            return None
        raise  # a whole file, such as one of a later release, must not be overwritten


def _file_name(name: str) -> str:
    """The name itself if it is safe in any file system, else made safe and kept distinct."""
    safe = re.sub(r"[^\w=,:-]", "_", name, flags=re.ASCII)[:80].replace(":", "+")
    if name and safe.replace("+", ":") == name:
        return safe
    return f"{safe}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"
