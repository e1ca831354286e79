"""A study on disk: its settings in `study.json`, and each run in `ALGORITHM/INSTANCE.SEED.json`."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from jaxvrp.errors import InputError, printable, quoted
from jaxvrp.files import StrPath, write_atomically
from jaxvrp.formats.text import read_text
from jaxvrp.formats.versions import STUDY_FORMAT, require_format
from jaxvrp.run import FUNCTION_ROUNDING
from jaxvrp.search.checkpoint import describe_differences
from jaxvrp.search.result import Result
from jaxvrp.study.reading_record import READING_KEY, describe_other_reading

MAX_NAME_LENGTH = 80  # a file's name takes at most this many characters from the user's name for it
HASH_LENGTH = 8  # a name that must be shortened or cleaned gets a hash of this many digits

SettingsByName = dict[str, dict[str, Any]]


class StudyFolder:
    """The folder of a study.

    Algorithms and instances are known by name. The manifest, `study.json`, records the settings
    behind each name, so that runs with different settings are never mixed.
    """

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        self._manifest_path = self.path / "study.json"

    def algorithm_folder(self, algorithm: str) -> Path:
        """Return the path of the folder that holds an algorithm's runs."""
        return self.path / _safe_file_name(algorithm)

    def run_file(self, algorithm: str, instance: str, seed: int) -> Path:
        """Return the path of one run's result, whether or not it exists."""
        return self.algorithm_folder(algorithm) / f"{_safe_file_name(instance)}.{seed}.json"

    def stored_runs(self) -> list[tuple[str, str, int]]:
        """Return the algorithm, the instance and the seed of each run that has a file."""
        manifest = self._read_manifest()
        instance_by_stem = {_safe_file_name(name): name for name in manifest["instances"]}
        runs = []
        for algorithm in manifest["algorithms"]:
            for file in self.algorithm_folder(algorithm).glob("*.*.json"):
                stem, _, seed = file.stem.rpartition(".")
                if stem in instance_by_stem and seed.isdecimal():
                    runs.append((algorithm, instance_by_stem[stem], int(seed)))
        return runs

    def stored_settings(self, algorithm: str) -> dict[str, Any]:
        """Return the settings recorded for an algorithm's name, or {} if there are none."""
        return self._read_manifest()["algorithms"].get(algorithm, {})

    def stored_fingerprint(self, instance: str) -> str | None:
        """Return the fingerprint that is recorded for an instance's name, if there is one."""
        settings = self._read_manifest()["instances"].get(instance, {})
        return settings.get("instance")  # the manifest's key for the fingerprint

    def register(
        self,
        algorithms: SettingsByName,
        instances: SettingsByName,
        implied: dict[str, Any] | None = None,
        objective_settings: dict[str, Any] | None = None,
    ) -> None:
        """Record each name's settings in the manifest, and create each algorithm's folder.

        Raise an `InputError` if a name is already recorded with other settings. `implied` holds
        the settings that an algorithm's runs had, if an earlier release did not record them.
        `objective_settings` describes any chosen objectives, which apply to the whole folder.
        """
        manifest = self._read_manifest()
        self._add_objectives(manifest, objective_settings or {})
        for name, settings in manifest["algorithms"].items():
            manifest["algorithms"][name] = (implied or {}) | settings
        self._add_to_manifest(manifest, "algorithms", algorithms)
        self._add_to_manifest(manifest, "instances", instances)
        try:
            for name in algorithms:
                self.algorithm_folder(name).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make {self.path}: {error.strerror}; choose another") from None
        write_atomically(self._manifest_path, json.dumps(manifest, indent=1) + "\n")

    def _add_objectives(self, manifest: dict[str, Any], wanted: dict[str, Any]) -> None:
        is_new = not manifest["algorithms"]
        if is_new:
            manifest.update(wanted)
            return
        try:
            difference = _describe_other_objectives(manifest, wanted)
        except (ValueError, KeyError, TypeError):
            raise self._damage_error() from None
        if difference:
            raise InputError(
                f"{self.path} already holds runs with {printable(difference)}; choose another "
                "folder, so that the two are not mixed"
            )

    def _damage_error(self) -> InputError:
        return InputError(f"{self._manifest_path} is damaged; restore it or choose another folder")

    def _add_to_manifest(
        self, manifest: dict[str, Any], section: str, entries: SettingsByName
    ) -> None:
        stored = manifest[section]
        for name, settings in entries.items():
            stored.setdefault(name, settings)
            # Other reading options are no conflict if they give the same instance.
            binding = {key: value for key, value in settings.items() if key != READING_KEY}
            if differences := describe_differences(stored[name], binding):
                if READING_KEY in settings:
                    stored_reading = stored[name].get(READING_KEY)
                    cause = describe_other_reading(stored_reading, settings[READING_KEY])
                    differences += f" ({cause})"
                raise InputError(
                    f"{self.path} already holds runs of {name}, but {differences}; choose "
                    "another folder, so that the two are not mixed"
                )
        # Some file systems ignore case, and would give two such names the same file.
        if len({name.lower() for name in stored}) < len(stored):
            raise InputError(f"two {section} differ only in case; rename one")

    def _read_manifest(self) -> dict[str, Any]:
        """Return the manifest, or an empty one for a new study."""
        path = self._manifest_path
        if not path.exists():
            if any(self.path.glob("*/*.*.json")):  # ALGORITHM/INSTANCE.SEED.json
                raise InputError(
                    f"{self.path} holds runs of unknown settings; choose another folder"
                )
            return {"format": STUDY_FORMAT, "algorithms": {}, "instances": {}}
        damage_error = self._damage_error()
        try:
            manifest = json.loads(read_text(path))
            version = manifest["format"]
            entries = [*manifest["algorithms"].values(), *manifest["instances"].values()]
        except (ValueError, KeyError, TypeError, AttributeError):
            raise damage_error from None
        if not all(isinstance(entry, dict) for entry in entries):
            raise damage_error
        require_format(path, version, STUDY_FORMAT)
        return manifest


def _describe_other_objectives(stored: dict[str, Any], wanted: dict[str, Any]) -> str:
    """Return in words how a manifest's objectives differ from those wanted, or "" if they agree."""
    if stored.get("objectives") != wanted.get("objectives"):
        return f"{_describe_objectives(stored)}, not {_describe_objectives(wanted)}"
    if stored.get("max_plans") != wanted.get("max_plans"):
        return f"max_plans={stored.get('max_plans')}, not {wanted.get('max_plans')}"
    for name, values in wanted.get("functions", {}).items():
        # Another device may round differently.
        if not np.allclose(values, stored["functions"][name], rtol=FUNCTION_ROUNDING):
            return f"another function for the objective {quoted(name)}"
    return ""


def _describe_objectives(settings: dict[str, Any]) -> str:
    names = settings.get("objectives")
    return f"the objectives ({', '.join(names)})" if names else "the default objectives"


def load_stored_result(path: Path) -> Result | None:
    """Return the result in this file, or None if it is missing or was cut short."""
    if not path.exists():
        return None
    try:
        return Result.load(path)
    except InputError:
        if _is_valid_json(path):
            raise  # the file is complete, perhaps from a later release, so do not overwrite it
        return None


def _is_valid_json(path: Path) -> bool:
    try:
        json.loads(path.read_bytes())
    except ValueError:
        return False
    return True


def _safe_file_name(name: str) -> str:
    """Return a name that any file system accepts, and that no other name is turned into.

    A colon becomes a plus. If anything else has to change, a hash of the name is appended.
    """
    cleaned = re.sub(r"[^\w=,:-]", "_", name, flags=re.ASCII)[:MAX_NAME_LENGTH]
    # Windows forbids colons. No plus survives the cleaning, so this cannot make two names equal.
    safe = cleaned.replace(":", "+")
    if name and cleaned == name:
        return safe
    digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()
    return f"{safe}-{digest[:HASH_LENGTH]}"
