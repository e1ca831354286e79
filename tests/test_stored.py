"""Files in every format version must stay readable. Add to tests/stored; never rewrite it."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas
import pytest

import jaxvrp
from jaxvrp.algorithms.registry import ALGORITHMS
from jaxvrp.formats.plans import read_plans
from jaxvrp.search.classic.backend import ClassicBackend

INSTANCE = jaxvrp.read(Path(__file__).parent / "stored/instance.txt")
VAN = jaxvrp.Vehicle("van", capacity=INSTANCE.capacity, count=6, max_stops=5, fixed_cost=3)
FEW_VANS = jaxvrp.Vehicle("van", capacity=INSTANCE.capacity, count=2, max_stops=4)
SIZES = {"amosa": "chains=4,soft_limit=4,hard_limit=4", "hmpso": "population=4,archive=4"}


def small(name):
    return f"{name}:{SIZES.get(name, 'population=4')}"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parent / "stored/1", tmp_path / "stored")


def test_a_result_opens_whole(stored):
    result = jaxvrp.Result.load(stored / "study/ladder/stored.0.json")
    assert (result.algorithm, result.evaluations, result.stops.customers) == ("ladder", 200, 12)
    for plan in result.front:
        assert jaxvrp.check(INSTANCE, plan).distance == pytest.approx(plan.distance)
        assert (
            plan.cost == pytest.approx(sum(duty.cost for duty in plan.duties)) and not plan.unserved
        )
    assert result.history[-1].points == result.points != []


def test_a_result_with_a_fleet_opens_whole():
    result = jaxvrp.Result.load(Path(__file__).parent / "stored/2/fleet.json")
    (plan,) = result.front
    assert (plan.cost, plan.duties[0].vehicle, list(plan.unserved)) == (70, "van", [2])
    assert result.stops.rules.fleet[0].max_day == 30


def test_a_result_with_lateness_and_overtime_opens_whole():
    result = jaxvrp.Result.load(Path(__file__).parent / "stored/3/late.json")
    assert result.points == [(1, 20 + 2 * 4 + 3 * 5)]
    assert result.stops.rules.fleet[0].overtime_cost == 3


@pytest.mark.parametrize(
    ("name", "fleet", "options"),
    [
        ("fleet", [VAN, jaxvrp.Vehicle("bike", capacity=30, count=2)], {}),
        ("partial", [FEW_VANS], {"partial": True}),
        ("longest-day", [VAN], {"trade": "day"}),
    ],
)
def test_a_checkpoint_with_a_fleet_resumes(name, fleet, options, tmp_path):
    path = shutil.copy(Path(__file__).parent / f"stored/2/{name}.checkpoint", tmp_path)
    fields = "coordinates", "demand", "ready", "due", "service"
    day = jaxvrp.Instance(**{field: getattr(INSTANCE, field) for field in fields}, fleet=fleet)
    seen = []
    run = {"max_evaluations": 600, "checkpoint": path, "callback": seen.append}
    result = jaxvrp.solve(day, small("ladder"), **run, **options)
    assert seen[0].generation == 1 and result.evaluations == 600 and result.front


def day_of_release_3(name):
    fields = {f: getattr(INSTANCE, f) for f in ("coordinates", "demand", "ready", "due", "service")}
    if name == "idle-limit":
        van = jaxvrp.Vehicle("van", capacity=INSTANCE.capacity, max_stops=99)
        return jaxvrp.Instance(**fields, fleet=van)
    lunch = jaxvrp.Break(10, (0, INSTANCE.due[0] / 2))
    rules = {"breaks": [lunch], "working_cost": 0.5, "max_reloads": 1}
    van = jaxvrp.Vehicle("van", capacity=INSTANCE.capacity / 2, count=8, **rules)
    return jaxvrp.Instance(**fields, fleet=van, late_cost=1, max_late=20, partial=True)


@pytest.mark.parametrize("name", ["idle-limit", "lunch-and-lateness"])
def test_a_checkpoint_from_the_middle_of_a_walk_resumes(name, tmp_path):
    path = shutil.copy(Path(__file__).parent / f"stored/3/{name}.checkpoint", tmp_path)
    day = day_of_release_3(name)
    seen = []
    run = {"max_evaluations": 3000, "checkpoint": path, "callback": seen.append}
    result = jaxvrp.solve(day, "ladder:whole_up_to=0", **run)
    assert seen[0].generation == 3 and result.evaluations == 3000 and result.front
    assert all(jaxvrp.check(day, plan).feasible for plan in result.front)


def test_a_study_resumes_without_repeating_its_run(stored):
    before = jaxvrp.Result.load(stored / "study/ladder/stored.0.json")
    study = jaxvrp.bench(INSTANCE, "ladder", out=stored / "study", seeds=1, max_evaluations=200)
    assert [run.seconds for run in study.runs] == [before.seconds]


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_checkpoint_resumes(name, stored):
    seen, path = [], stored / f"{name}.checkpoint"
    result = jaxvrp.solve(
        INSTANCE, small(name), max_evaluations=600, checkpoint=path, callback=seen.append
    )
    assert seen[0].generation == 2 and result.evaluations == 600 and result.front


@pytest.mark.parametrize("name", ["moead", "hmoea", "biea"])
def test_a_checkpoint_keeps_the_defaults_it_began_with_however_often_it_resumes(name, stored):
    run = {"max_evaluations": 600, "checkpoint": stored / f"{name}.checkpoint"}
    for callback in (lambda now: True), None:
        result = jaxvrp.solve(INSTANCE, small(name), callback=callback, **run)
        assert result.parameters.items() >= ALGORITHMS[name].formerly.items()
    assert result.evaluations == 600 and len(result.history_generations) == len(result.history)


def test_a_subclass_resumes_an_old_checkpoint_under_its_parents_name_but_no_new_one(stored):
    class Variant(jaxvrp.MOEAD):
        pass

    variant = Variant(population=4)
    run = {"max_evaluations": 600, "checkpoint": stored / "moead.checkpoint"}
    assert jaxvrp.solve(INSTANCE, variant, **run).algorithm == "variant"
    run["checkpoint"] = stored / "new.checkpoint"
    jaxvrp.solve(INSTANCE, small("moead"), **run)
    with pytest.raises(jaxvrp.InputError, match="its algorithm is moead, not variant"):
        jaxvrp.solve(INSTANCE, variant, **run)


def test_a_new_checkpoint_with_former_settings_is_not_taken_for_an_old_one(tmp_path):
    run = {"max_evaluations": 8, "checkpoint": tmp_path / "run"}
    jaxvrp.solve(INSTANCE, "moead:population=4,drains=0", **run)
    with pytest.raises(jaxvrp.InputError, match="drains is 0, not 10"):
        jaxvrp.solve(INSTANCE, "moead:population=4", **run)


def test_a_study_goes_on_with_the_defaults_it_began_with(stored):
    folder = stored / "papers"
    study = jaxvrp.bench(INSTANCE, small("hmoea"), out=folder, seeds=2, max_evaluations=8)
    old, new = map(jaxvrp.Result.load, sorted(folder.glob("*/*.json")))
    assert len(study.runs) == 2 and new.parameters == old.parameters | {"drains": 0}
    assert old.history_generations[0] == 0


def test_a_stored_proof_is_made_again(tmp_path, monkeypatch):
    """An earlier release could store a wrong front as exhaustive."""
    pair = jaxvrp.Instance(coordinates=[[0, 0], [10, 0], [12, 0]], demand=[0, 1, 1], capacity=9)
    with monkeypatch.context() as wrongly:
        wrongly.setattr(ClassicBackend, "exact_front", lambda backend: [[(1,), (2,)]])
        assert jaxvrp.solve(pair, checkpoint=tmp_path / "run").points == [(2, 44)]
    assert jaxvrp.solve(pair, checkpoint=tmp_path / "run").points == [(1, 24)]


def test_a_checkpoint_that_an_old_numpy_gave_a_stray_array_resumes(tmp_path, monkeypatch):
    run, savez = {"max_evaluations": 600, "checkpoint": tmp_path / "run"}, np.savez

    def as_before_2_2(file, **arrays):
        with zipfile.ZipFile(file, "w") as archive:
            for name, array in (arrays | {"allow_pickle": False}).items():
                with archive.open(f"{name}.npy", "w") as member:
                    np.save(member, array)

    monkeypatch.setattr(np, "savez", as_before_2_2)
    jaxvrp.solve(INSTANCE, callback=lambda now: True, **run)
    monkeypatch.setattr(np, "savez", savez)
    assert jaxvrp.solve(INSTANCE, **run).evaluations == 600


def day_under_way(*without):
    """Return the day of the plans in stored/3/day, without some of its orders."""
    folder = Path(__file__).parent / "stored/3/day"
    orders = pandas.read_csv(folder / "orders.csv")
    orders = orders[~orders["id"].isin(without)]
    return jaxvrp.read(orders, fleet=folder / "fleet.csv", speed=47, partial=True)


@pytest.mark.parametrize("suffix", ["json", "xlsx", "csv"])
@pytest.mark.parametrize("delivered", [(), ("A", "E")])
@pytest.mark.parametrize("name", ["morning", "noon"])
def test_a_plan_of_release_3_is_planned_again(name, delivered, suffix):
    folder = Path(__file__).parent / "stored/3/day"
    old = jaxvrp.Result.load(folder / f"{name}.json").plan()
    result = jaxvrp.replan(day_under_way(*delivered), folder / f"{name}.{suffix}", "12:20")
    new = result.plan()
    assert (result.changes, new.faults, new.unserved) == ([], [], {})
    assert (new.distance, new.cost) == pytest.approx((old.distance, old.cost), abs=0.02)
    assert list(map(len, new.breaks)) == list(map(len, old.breaks))


def test_a_replanned_result_of_format_4_opens_whole():
    plan = jaxvrp.Result.load(Path(__file__).parent / "stored/4/noon.json").plan()
    verdict = jaxvrp.check(day_under_way("A", "D"), plan)
    assert verdict.feasible and verdict.cost == pytest.approx(plan.cost)
    assert "A" in {stop for logbook in plan.logbooks for stop in logbook.served}


@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
def test_a_record_of_format_1_holds_the_results_logbooks(suffix):
    folder = Path(__file__).parent / "stored/4"
    result, sheet = (
        jaxvrp.replan(day_under_way("A", "D"), folder / f"noon.{form}", "12:20", lock=["Van 1"])
        for form in ("json", suffix)
    )
    assert sheet.plan().logbooks == result.plan().logbooks


class TestVehiclesThatRelease3NamedByType:
    """Its files call T3, T2 and T1 "small box", "small box (2)" and "big box"."""

    @pytest.fixture
    def folder(self, tmp_path):
        return shutil.copytree(Path(__file__).parent / "stored/3/named-by-type", tmp_path / "day")

    @pytest.fixture
    def day(self, folder):
        return jaxvrp.read(folder / "orders.csv", fleet=folder / "fleet.csv", speed=30)

    def test_its_checkpoint_resumes_but_not_for_another_day(self, folder, day):
        run = {"max_evaluations": 3000, "checkpoint": folder / "run.checkpoint"}
        faster = jaxvrp.read(folder / "orders.csv", fleet=folder / "fleet.csv", speed=31)
        with pytest.raises(jaxvrp.InputError, match="another instance"):
            jaxvrp.solve(faster, **run)
        seen = []
        result = jaxvrp.solve(day, callback=seen.append, **run)
        assert seen[0].generation == 2 and result.evaluations == 3000

    def test_its_studies_resume_without_repeating_a_run(self, folder, day):
        (before,) = map(jaxvrp.Result.load, folder.glob("study/*/*.json"))
        study = jaxvrp.bench(day, "ladder", out=folder / "study", seeds=1, max_evaluations=200)
        assert [run.seconds for run in study.runs] == [before.seconds]
        (before,) = map(jaxvrp.Result.load, folder.glob("many/*/*.json"))
        (result,) = jaxvrp.solve_many([day], out=folder / "many", max_evaluations=200)
        assert result.seconds == before.seconds

    @pytest.mark.parametrize("suffix", ["json", "xlsx", "csv"])
    def test_its_plan_keeps_its_vehicles(self, folder, day, suffix):
        old = jaxvrp.Result.load(folder / "plan.json").plan()
        assert jaxvrp.check(day, old).cost == pytest.approx(old.cost)
        names = [["T3", "T2", "T1"][duty.kind] for duty in old.duties]
        claim = read_plans(folder / f"plan.{suffix}", day)[-1]
        assert [
            kind if kind in names else day.model.fleet[kind].name for kind in claim.vehicle_types
        ] == names

        result = jaxvrp.replan(day, folder / f"plan.{suffix}", "11:40", max_evaluations=200)
        new = result.plan()
        assert (result.changes, new.faults, new.unserved) == ([], [], {})
        assert (new.names, new.routes) == (names, old.routes)
