"""The commands treat the three files of a Tenerife instance as one input."""

import pytest

from tests.formats.test_tenerife import write_instance


@pytest.mark.parametrize(
    "command",
    [
        "solve small.d0Specs.dat --out",
        "inspect small.d0Specs.dat --save-columns",
        "solve-many . --arrays",
        "bench . --out study --csv",
    ],
)
def test_no_output_overwrites_a_matrix(run, tmp_path, command):
    write_instance(tmp_path)
    status, _, errors = run(*command.split(), "small.d0TimeMatrix.dat")
    assert status != 0 and "is already an input" in errors


def test_solve_many_takes_the_folder_or_all_its_files(run, tmp_path):
    write_instance(tmp_path)
    for sources in ["."], sorted(tmp_path.glob("*.dat")):
        status, output, _ = run("solve-many", *sources, "--threads", 1, "--max-evaluations", 100)
        assert status == 0 and "1 of 1 solved" in output
