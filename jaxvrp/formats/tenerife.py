"""Read the Tenerife benchmark (MOVRPTW) of Castro-Gutierrez, Landa-Silva and Moreno Pérez, 2011.

An instance is three files with a common prefix. `PREFIXSpecs.dat` has Solomon's layout, but its x
is the latitude, its y is the longitude, and its times are seconds. `PREFIXDistanceMatrix.dat` holds
kilometres and `PREFIXTimeMatrix.dat` seconds, both in the order of the Specs file's rows.

A Specs file is first parsed as a Solomon file. This module then corrects the resulting draft.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.files import StrPath
from jaxvrp.formats.draft import Draft
from jaxvrp.formats.options import Options
from jaxvrp.formats.plausibility import look_like_degrees
from jaxvrp.formats.units import KILOMETRES, SECONDS, required_unit
from jaxvrp.problem.model.base_instance import Legend
from jaxvrp.problem.model.clock import Clock

SPECS_ENDING = "Specs.dat"
# The ending of each matrix's file name, by the keyword of `read` that can replace the file.
MATRIX_ENDINGS = {"distance_matrix": "DistanceMatrix.dat", "duration_matrix": "TimeMatrix.dat"}
# The corners of a box around the island, as (latitude, longitude).
ISLAND_SOUTH_WEST = 27.9, -17.0
ISLAND_NORTH_EAST = 28.7, -16.0


def recognises(draft: Draft, path: Path) -> bool:
    """Return whether a file that was parsed as Solomon's format is really a Specs file.

    It is one if most of its stops lie on Tenerife, whatever its name. The benchmark's generator
    also serves other regions, so two of these signs suffice too: the file's name, a matrix beside
    it, and coordinates that look like degrees.
    """
    points = np.array(draft.fields["coordinates"])
    is_on_island = ((points > ISLAND_SOUTH_WEST) & (points < ISLAND_NORTH_EAST)).all(axis=1)
    signs = [
        path.name.endswith(SPECS_ENDING),
        _has_matrix(path, _matrix_prefix(draft, path)),
        look_like_degrees(points),
    ]
    return bool(is_on_island.mean() > 0.5) or sum(signs) >= 2


def adapt(draft: Draft, text: str, path: Path, options: Options) -> None:
    """Give the draft of a Specs file the benchmark's positions, units and matrices."""
    _refuse_conflicting_options(options)
    _refuse_cut_last_number(text, draft.fields["service"])
    matrix_files = _find_matrices(path, _matrix_prefix(draft, path), options)

    draft.format = "Tenerife (MOVRPTW)"
    draft.fields.setdefault("name", instance_name(path))
    positions = draft.fields["coordinates"]
    draft.fields["coordinates"] = [(longitude, latitude) for latitude, longitude in positions]
    draft.legend = Legend(geographic=True, clock=Clock(unit=SECONDS.in_base_units))
    draft.fixed_options = {"time_unit": SECONDS.name, **matrix_files}
    if "distance_matrix" in matrix_files:
        draft.fixed_options["distance_unit"] = KILOMETRES.name


def refuse_matrix_file(path: Path) -> None:
    """Refuse one of an instance's matrices that was named in place of its Specs file."""
    if specs_file := _specs_file_of(path):
        raise InputError(
            "this is a matrix of an instance of the Tenerife benchmark; name the instance's file "
            f"{specs_file.name}, and its matrices are read with it"
        )


def refuse_folder(path: Path) -> None:
    """Refuse a folder of Specs files that was named where one instance is needed."""
    if specs_files := _files_ending_in(path, SPECS_ENDING):
        raise InputError(
            f"{path} is a folder; name one instance, such as {specs_files[0]}, or give the folder "
            "to jaxvrp bench or jaxvrp solve-many"
        )


def refuse_prefix(source: StrPath) -> None:
    """Refuse the common prefix of an instance's files that was named in place of its Specs file."""
    specs_file = Path(os.fspath(source) + SPECS_ENDING)
    if _is_file(specs_file):
        raise InputError(f"there is no file {source}; name the instance's file {specs_file}")


def refuse_other_layout(path: Path, options: Options) -> None:
    """Refuse a Specs file that has lost Solomon's layout, so that its matrices are not ignored."""
    is_specs_file = path.name.endswith(SPECS_ENDING) and _has_matrix(path, instance_name(path))
    if is_specs_file and not options.has_roads:
        raise InputError(
            "its name and the matrices beside it are those of the Tenerife benchmark, but it lacks "
            "the line NUMBER CAPACITY and the rows of seven values; restore the original file"
        )


def instance_name(path: Path) -> str:
    """Return the stem of any instance's file, without "Specs" if it is a Specs file."""
    if path.name.endswith(SPECS_ENDING):
        return path.name.removesuffix(SPECS_ENDING) or path.stem
    return path.stem


def select_instances(sources: Iterable[Any]) -> list[Any]:
    """Return a set of sources with each Tenerife instance named only by its Specs file.

    A folder that holds Specs files is replaced by them. A matrix is left out if its Specs file is
    listed too, as after the shell has expanded `tenerife/*`. Every other source is kept.
    """
    expanded = []
    for source in sources:
        specs_files = _files_ending_in(source, SPECS_ENDING) if _is_path(source) else []
        expanded += specs_files or [source]
    paths = {Path(source) for source in expanded if _is_path(source)}
    covered_matrices = {path for path in paths if _specs_file_of(path) in paths}
    return [
        source for source in expanded if not (_is_path(source) and Path(source) in covered_matrices)
    ]


def implied_files(paths: Iterable[StrPath]) -> list[Path]:
    """Return the benchmark's files that may be read along with these files or folders.

    A renamed Specs file finds its matrices by its content. So all the matrices in a file's folder
    are returned, which spares reading a file that may be a pipe.
    """
    named = set(map(Path, paths))
    files = [file for path in named for file in _files_ending_in(path, SPECS_ENDING)]
    for folder in {path.parent for path in [*named, *files]}:
        for ending in MATRIX_ENDINGS.values():
            files += _files_ending_in(folder, ending)
    return files


def _refuse_conflicting_options(options: Options) -> None:
    """Refuse an option that contradicts the format. One that restates its units is accepted."""
    if options.degrees:
        raise InputError(
            "--degrees takes x for the longitude, but in the Tenerife benchmark x is the latitude, "
            "and is read as such; drop --degrees"
        )
    if options.time_unit and options.instance_time_unit != SECONDS:
        raise InputError("the Tenerife benchmark's times are seconds, so drop --time-unit")
    # With the user's own matrix, the option for its unit describes that matrix.
    duration_unit = required_unit(options.duration_unit or SECONDS.name, "time")
    if duration_unit != SECONDS and options.duration_matrix is None:
        raise InputError("the Tenerife benchmark's times are seconds, so drop --duration-unit")
    distance_unit = options.stated_distance_unit or KILOMETRES
    if distance_unit != KILOMETRES and options.distance_matrix is None:
        raise InputError("the Tenerife benchmark's distances are km, so drop --distance-unit")


def _refuse_cut_last_number(text: str, service_times: list[float]) -> None:
    """Refuse a file that ends within its last number, which no matrix's size would reveal.

    The benchmark has only a few distinct service times, and its files end with a line break. So a
    text is cut short if it ends with the first digits of a service time.
    """
    *earlier_times, last_time = service_times
    if text[-1].isspace() or last_time in earlier_times:
        return
    if any(f"{time:g}".startswith(f"{last_time:g}") for time in earlier_times):
        raise InputError(
            f"it ends in the service time {last_time:g} without a line break, so it seems to be "
            "cut short; copy it again, or end the line if that value is right"
        )


def _find_matrices(path: Path, prefix: str, options: Options) -> dict[str, Path]:
    """Return the file of each matrix that no option replaces, by its keyword of `read`."""
    if options.has_road_source:
        return {}
    files = {
        keyword: path.parent / (prefix + ending)
        for keyword, ending in MATRIX_ENDINGS.items()
        if getattr(options, keyword) is None
    }
    if options.speed is not None:
        files.pop("duration_matrix", None)
    missing = {keyword: file for keyword, file in files.items() if not _is_file(file)}
    if missing:
        names = " and ".join(file.name for file in missing.values())
        flags = " and ".join(f"--{keyword.replace('_', '-')}" for keyword in missing)
        raise InputError(
            "this is an instance of the Tenerife benchmark, whose road distances and times are in "
            f"separate files; put {names} beside it, or set {flags}"
        )
    return files


def _matrix_prefix(draft: Draft, path: Path) -> str:
    """Return the text with which the names of the matrices' files begin.

    It comes from the name of the Specs file. If that was renamed, its first line has the prefix.
    """
    from_file_name = path.stem.removesuffix("Specs")
    # Only the last part of the line counts, so that a file cannot point outside its own folder.
    from_first_line = Path(draft.fields.get("name", from_file_name)).name
    for prefix in from_file_name, from_first_line:
        if _has_matrix(path, prefix):
            return prefix
    return from_file_name if path.name.endswith(SPECS_ENDING) else from_first_line


def _has_matrix(path: Path, prefix: str) -> bool:
    return any(_is_file(path.parent / (prefix + ending)) for ending in MATRIX_ENDINGS.values())


def _specs_file_of(path: Path) -> Path | None:
    """Return the path of the Specs file that goes with a matrix, or None for any other file."""
    for ending in MATRIX_ENDINGS.values():
        if path.name.endswith(ending):
            return path.with_name(path.name.removesuffix(ending) + SPECS_ENDING)
    return None


def _files_ending_in(folder: StrPath, ending: str) -> list[Path]:
    """Return a folder's files whose names have this ending, or none if the path is no folder."""
    if not os.path.isdir(folder):  # noqa: PTH112 - unlike Path.is_dir, it never raises
        return []
    # Hidden files are left out, as by a shell: macOS adds one called ._NAME to each copied file.
    return sorted(file for file in Path(folder).glob(f"*{ending}") if file.name[0] != ".")


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 - unlike Path.is_file, it never raises


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)
