"""`output.path` in a scenario: its file as spreadsheets save it, its units, and its start."""

import numpy as np
import pytest

from benchmarks.path_geometry import tool_places
from leaderless_consensus import ConsensusError, load_scenario
from leaderless_consensus.scenario.path_file import read_path_file
from test.support import PAIR, needs_arms

POINTS = [[0.5, -0.1, 0.25], [0.5, 0.1, 0.25], [0.625, 0.1, 0.25]]
CLEAN = "x,y,z\n0.5,-0.1,0.25\n0.5,0.1,0.25\n0.625,0.1,0.25\n"
SAVED = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "tabs in UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a byte-order mark": CLEAN.encode("utf-8-sig"),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "a title and empty rows": (
        "sep=,\nWipe, take 2,\n,,\n" + CLEAN.replace("\n", "\n,,\n\n")
    ).encode(),
    "a title in a code page": "Größe\n".encode("cp1252") + CLEAN.encode(),
    "a header as a comment": f"# {CLEAN}# the end, for now, of one, two, three".encode(),
    "quotes, units, case and order": (
        'Note,"Z (m)", Y [m],X_m\nfirst,"0,25",\u22120.1,.5\n,0.25,0.1,0.5,\n"a, b",25e-2,0.1,0.625'
    ).encode(),
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_a_file_as_a_spreadsheet_saves_it_reads_like_a_clean_one(tmp_path, data):
    (file := tmp_path / "path.csv").write_bytes(data)
    assert read_path_file(file, "xyz") == {"points": POINTS}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "needs a header line with the columns x, y, z"),
        ("0.5,0,0\n0.6,0,0", "needs a header line"),
        ("x,y\n1,2", "none has z"),
        ("x,y,z,X\n1,2,3,4", ":1: has the column x twice"),
        ("x (mm),y,z\n1,2,3", "x is in millimetres"),
        ("x,y,z\n1,2,3\n1,,3", ":3: y: expected a number, got nothing"),
        ("x,y,z\n1,2,3\n1,2,#N/A", ":3: z: expected a number, got '#N/A'"),
        ("x,y,z\n1,2,3\n#REF!,2,3\n4,5,6", ":3: x: expected a number, got '#REF!'"),
        ("t [ms],x,y,z\n0,1,2,3", "t is in milliseconds"),
        ("x,y,z\n1,2,3\n1,2,nan", "got 'nan'"),
        ("x,y,z\n0,5,0,1,0,2", "decimal commas"),
        ("x,y,z\n1,2,3", "has 1 points"),
        ("x,y,z\n" + "1,2,3\n" * 10_001, "2 to 10000; keep every"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, words):
    (file := tmp_path / "path.csv").write_text(text)
    with pytest.raises(ConsensusError, match=words):
        read_path_file(file, "xyz")


def test_the_results_hold_the_points_and_repeat_without_the_file(run, tmp_path):
    t = np.linspace(0, 4, 200)
    rows = np.c_[0.2 * np.cos(np.pi * t / 2), t, 0.2 * np.sin(np.pi * t / 2)]
    np.savetxt(file := tmp_path / "lap.csv", rows, "%.5f", ",", header="JOINT2,Time,joint1")
    first = run(PAIR, f"defaults.output.path.file={file}", "duration=4")
    file.unlink()
    again = run(first.folder / "scenario.yaml")
    assert first.scenario.agents["left"]["output"]["path"]["times"] == pytest.approx(t, abs=1e-5)
    assert first.scenario.agents["left"]["plant"]["q0"] == pytest.approx([0, 0.2], abs=1e-3)
    assert (again.folder / "trace.csv").read_bytes() == (first.folder / "trace.csv").read_bytes()


def test_an_agent_s_own_path_or_matrix_replaces_that_of_the_defaults():
    path, matrix = "output.path.points=[[0, 0], [0, 1]]", "output.matrix=[[1, 0], [0, 1]]"
    for default, own in ((path, matrix), (matrix, path)):
        agents = load_scenario(PAIR, [f"defaults.{default}", f"agents.left.{own}"]).agents
        assert ("path" in agents["left"]["output"]) == ("matrix" in agents["right"]["output"])
    with pytest.raises(ConsensusError, match="one or the other"):
        load_scenario(PAIR, [f"defaults.{path}", f"defaults.{matrix}"])


@needs_arms
@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("path.points=[[450, 0, 300], [600, 0, 300]]", "looks like millimetres"),
        ("path.points=[[0.4, 0, 0.3], [0.5, 0]]", "point 2 has 2 numbers, and needs 3: x, y and z"),
        ("path.points=[[45, 0, 30], [60, 0, 30]]", "looks like centimetres"),
        ("path=star.csv", "its keys are points, times, file"),
        ("path.points=[[0.4, 0, 0.3], 7]", "point 2 is not a list"),
        ("path.points=[[2, 0, 0.3], [2, 0.1, 0.3]]", "no posture within the limits"),
        ("path.rpy=[180, 0, 0]", "looks like degrees"),
        ("path={file: none.csv}", "none.csv: No such file"),
    ],
)
def test_a_tool_s_path_that_cannot_be_meant_is_refused(setting, words):
    with pytest.raises(ConsensusError, match=words):
        load_scenario("tray", [f"agents.panda.output.{setting}"])


def test_joint_angles_in_degrees_are_refused():
    with pytest.raises(ConsensusError, match=r"joint2 reaches 45\. That looks like degrees"):
        load_scenario(PAIR, ["defaults.output.path.points=[[0, 0], [1, 45]]"])


@needs_arms
def test_with_no_offset_each_arm_finds_a_posture_with_its_elbow_up():
    scenario = load_scenario("tray", [f"agents.{n}.output.offset=null" for n in ("panda", "ur5")])
    for block in scenario.agents.values():
        (place,) = tool_places(block, [block["output"]["offset"]])
        assert place == pytest.approx(block["output"]["path"]["points"][0], abs=0.003)
    ur5 = scenario.agents["ur5"]
    (elbow,) = tool_places({**ur5, "output": {"tool": "forearm_link"}}, [ur5["plant"]["q0"]])
    assert elbow[2] > 0.4
