import csv
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from leaderless_consensus import ConsensusError, Results, sweep
from leaderless_consensus.errors import RunError
from leaderless_consensus.experiments.sweep.outcome import outcome_lines
from test.own_classes import OWN_LAW, own_pair, place_of
from test.support import PAIR

K, NOISE = "defaults.control.K", "defaults.plant.noise.position=0.01"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def short(out):
    """Sweep runs of 0.2 s in a thread, which costs no new process."""
    with ThreadPoolExecutor(1) as thread:

        def run(vary, *overrides, scenario=PAIR, out=out, executor=thread, **options):
            overrides = ["duration=0.2", *overrides]
            return sweep(scenario, vary, out, overrides=overrides, executor=executor, **options)

        yield run


def table(folder):
    with (folder / "sweep.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_each_run_is_the_simulation_of_its_row(short, run, out):
    found = short({K: [10, 20], "seed": range(2)}, NOISE)
    saved = table(out)
    assert [(row[K], row["seed"], row["folder"]) for row in saved] == [
        ("10", "0", "run1"),
        ("10", "1", "run2"),
        ("20", "0", "run3"),
        ("20", "1", "run4"),
    ]
    alone = run(PAIR, "duration=0.2", NOISE, f"{K}=20", "seed=1")
    for name in ("scenario.yaml", "trace.csv", "summary.json"):
        assert (found.rows[3]["folder"] / name).read_bytes() == (alone.folder / name).read_bytes()
    assert float(saved[3]["position_error"]) == alone.summary["position_error"]
    assert len({row["position_error"] for row in found.rows}) == 4
    assert found.notes == []


def test_a_run_that_fails_is_a_row(short, out):
    found = short({K: [-1, 1e5, 15], "agents.left.S0.0.0": [0, 5]})
    statuses = [row["status"] for row in table(out)]
    assert statuses == ["refused", "refused", "diverged", "refused", "done", "refused"]
    first, _, diverged, by_check, *_ = table(out)
    assert (first[K], first["folder"], first["tracking_error"]) == ("-1", "", "")
    assert first["reason"].startswith(f"'--vary {K}=-1: ")
    assert Results(out / diverged["folder"]).summary["reason"] == diverged["reason"]
    assert "--force" in by_check["reason"]
    assert found.best.values == {K: 15, "agents.left.S0.0.0": 0}
    assert next(outcome_lines(found)) == "6 runs: 4 refused, 1 diverged, 1 done."


def test_a_sweep_of_seeds_alone_gives_their_spread_and_no_best(short):
    found = short({"seed": [0, 1]}, NOISE)
    low, high = sorted(row["tracking_error"] for row in found.rows)
    *_, last = outcome_lines(found)
    assert last == f"Tracking error over the seeds: {low:.2e} to {high:.2e} rad."


def test_force_runs_what_check_refuses(short):
    assert short({"agents.left.S0.0.0": [5]}, force=True).rows[0]["status"] == "done"


def test_an_error_in_a_users_class_is_a_row(short, tmp_path):
    quitter = "import arms\nclass Law(arms.Adaptive):\n    def torque(*_): raise SystemExit(3)"
    scenario = own_pair(tmp_path, quitter=quitter)
    laws = [
        {"adaptation": "arms:Adaptive", "args": {"fails_at": 0.1}},
        {"adaptation": "quitter:Law"},
        {"adaptation": "arms:Adaptive"},
    ]
    rows = short({"agents.left.control": laws}, scenario=scenario).rows
    assert [row["status"] for row in rows] == ["fault", "failed", "done"]
    assert place_of("out of time") in rows[0]["reason"]
    assert "quitter.py:3: SystemExit" in rows[1]["reason"]


@pytest.mark.parametrize(
    ("vary", "problem"),
    [
        ({"defaults.control.alhpa": [1, 2]}, "^--vary .*unknown key; did you mean 'alpha'"),
        ({"network": [None, {"dealy": 0.1}]}, "did you mean 'delay'"),
        ({"agents.lefft.control.K": [1, 2]}, "did you mean 'left'"),
        ({"agents.left.driver": [None, {"compensates_gravity": False}]}, "left has a driver"),
    ],
)
def test_bad_input_is_an_error_before_anything_is_written(vary, problem, short, out):
    limits = "defaults.limits={torque: 60, velocity: 5, position: {lower: -3, upper: 3}}"
    with pytest.raises(ConsensusError, match=problem):
        short(vary, limits, "defaults.model.estimate=[1, 1, 0.2, 0.6, 0.3]")
    assert not out.exists()


def test_the_hardware_template_is_refused_without_ros(short):
    with pytest.raises(ConsensusError, match="a sweep only simulates"):
        short({"seed": [0]}, scenario="franka_and_ur")


@pytest.mark.parametrize(
    ("key", "overrides", "idle"),
    [
        ("seed", ["network.delay=0.1", "defaults.plant.noise.position=[0, 0]"], True),
        ("seed", ["network.loss=0.5"], False),
        ("seed", ["network.jitter=0.01"], False),
        (K, ["agents.left.control.K=9", "agents.right.control.K=9"], True),
    ],
)
def test_a_key_that_changes_nothing_gets_a_warning(key, overrides, idle, short, caplog):
    rows = short({key: [1, 2]}, *overrides).rows
    traces = {(row["folder"] / "trace.csv").read_text() for row in rows}
    assert (len(traces) == 1) == idle
    assert caplog.text.count(f"Varying {key} changes nothing") == idle


def test_a_warning_of_every_run_is_logged_once(short, caplog):
    short({K: [10, 20]}, "defaults.plant.q0=[90, 0]")
    assert len([line for line in caplog.messages if "q0" in line]) == 1


def test_a_repeat_does_only_the_missing_runs_and_keeps_a_users_files(short, out):
    short(vary := {K: [10, 20]})
    (out / "notes.txt").write_text("mine")
    (out / "run1/notes.txt").write_text("mine too")
    before, lines = contents(out), []
    shutil.rmtree(out / "run2")
    assert short(vary, progress=lines.append).kept == 1
    assert lines[-2:] == ["Finished 1 of 2 runs", "Finished 2 of 2 runs"]
    assert contents(out) == before
    (out / "run1/summary.json").unlink()
    with pytest.raises(ConsensusError, match="run1 has no readable summary"):
        short(vary)
    assert (out / "run1/notes.txt").exists()


def test_another_sweeps_folder_is_refused(short, out, tmp_path):
    scenario = Path(own_pair(tmp_path))
    short({K: [10]}, OWN_LAW, scenario=scenario)
    before = contents(out)

    def refused(problem, *overrides, gain=10, **options):
        with pytest.raises(ConsensusError, match=f"holds a sweep with .*{problem}"):
            short({K: [gain]}, OWN_LAW, *overrides, scenario=scenario, **options)
        return contents(out) == before

    assert refused("--vary", gain=20)
    assert refused("--set", "rate=50")
    assert refused("--force", force=True)
    scenario.write_text(PAIR.read_text().replace("alpha: 4", "alpha: 5"))
    assert refused("another scenario")
    scenario.write_text(PAIR.read_text() + "# only a comment\n")
    assert short({K: [10]}, OWN_LAW, scenario=scenario).kept == 1
    with (tmp_path / "arms.py").open("a") as module:
        module.write("GAIN = 2\n")
    assert refused("other code")


@pytest.mark.parametrize("name", ["thesis.tex", "sweep.json", ".unfinished/draft/a"])
def test_a_folder_with_other_files_is_refused_and_left_as_it_is(name, short, out):
    (out / name).parent.mkdir(parents=True)
    (out / name).write_text("{}")
    with pytest.raises(ConsensusError, match="holds no sweep"):
        short({K: [10]})
    assert contents(out) == {out / name: b"{}"}


def test_the_default_folder_is_the_same_for_the_same_sweep(short, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, again, other = (short({K: [gain]}, out=None) for gain in (10, 10, 20))
    assert first.folder == again.folder != other.folder
    assert (first.folder.parent, again.kept) == (Path("results"), 1)


def test_a_second_sweep_is_refused_while_the_first_runs(short):
    def start_another(line):
        with pytest.raises(ConsensusError, match="another sweep is running"):
            short({K: [10]})

    assert short({K: [10]}, progress=start_another).rows[0]["status"] == "done"


def test_a_run_that_could_not_be_written_ends_the_sweep_and_is_not_kept(short, out, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("leaderless_consensus.results.parameter_log.ParameterWriter.add", full_disk)
        with pytest.raises(RunError, match="No space left"):
            short({K: [10]})
    assert table(out)[0]["status"] == "incomplete"
    assert short({K: [10]}).rows[0]["status"] == "done"


def test_a_dask_cluster_gives_the_same_table(short, out, tmp_path):
    distributed = pytest.importorskip("distributed")
    vary, scenario = {K: [-1, 10], "seed": [0, 1]}, own_pair(tmp_path / "lab")
    short(vary, NOISE, OWN_LAW, scenario=scenario, out=tmp_path / "local")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path / "dask"),
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        executor = client.get_executor()
        short(vary, NOISE, OWN_LAW, scenario=scenario, executor=executor)
        shutil.rmtree(out / "run4")
        assert short(vary, NOISE, OWN_LAW, scenario=scenario, executor=executor).kept == 1
        with pytest.raises(ConsensusError, match="did you mean 'seed'"):
            short({"sede": [0]}, executor=executor)
    assert table(out) == table(tmp_path / "local")
    assert [row["status"] for row in table(out)] == ["refused", "refused", "done", "done"]
