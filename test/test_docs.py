"""The manual's examples run, its scenarios load, and its links lead somewhere."""

import re
import runpy
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import yaml

import leaderless_consensus
from leaderless_consensus import check, load_scenario
from leaderless_consensus.control.laws import tracking_controller
from leaderless_consensus.scenario.schema import _known_keys
from leaderless_consensus.utils import topics
from test.support import ROOT, needs_arms

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return [
        pytest.param(code, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, code in enumerate(pattern.findall(page.read_text()), start=1)
    ]


def description(topic):
    """Stand in for a driver's robot_description with a URDF of the same arm."""
    return load_scenario("mixed_arms").agents["ur5" if "ur_" in topic else "panda"]["model"]["urdf"]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_example_runs(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tracking_controller, "LAWS", dict(tracking_controller.LAWS))
    (tmp_path / "example.py").write_text(code)
    runpy.run_path("example.py")
    promised = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    assert capsys.readouterr().out.splitlines() == promised != []


@needs_arms
@pytest.mark.parametrize("text", blocks("yaml"))
def test_scenario_snippet_passes_check(text, tmp_path):
    """A snippet with no `format` is a change to the paper's example."""
    if "format" in (data := yaml.safe_load(text)):
        (tmp_path / "lab.yaml").write_text(text)
        scenario = load_scenario(tmp_path / "lab.yaml", read_topic=description)
    else:
        scenario = load_scenario("five_arms", list(assignments(data)))
    assert check(scenario)["refusals"] == []


def assignments(data, prefix=""):
    for key, value in data.items():
        if isinstance(value, dict):
            yield from assignments(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}={yaml.safe_dump([value], default_flow_style=True).strip()[1:-1]}"


@needs_arms
def test_the_hardware_template_passes_check():
    assert check(load_scenario("franka_and_ur", read_topic=description))["refusals"] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_link_that_names_a_definition_leads_to_it(page):
    for name, target in re.findall(r"\[`(\w+|[A-Z]\w+\.\w+)`\]\(([^)]+\.py)\)", page.read_text()):
        source = (page.parent / target).read_text()
        for part in name.split("."):
            assert re.search(rf"^ *(class|def) {part}\b", source, re.MULTILINE), name


def test_the_api_reference_has_every_exported_name():
    page = (ROOT / "docs/reference/api.md").read_text()
    exported = (getattr(leaderless_consensus, name) for name in leaderless_consensus.__all__)
    homes = {f"{each.__module__}.{each.__name__}" for each in exported}
    assert set(re.findall(r"^::: (.*)$", page, re.MULTILINE)) == homes


@needs_arms
def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path):
    """Other tests start the nodes and the 3-D view. The runs of the sweep are cut short."""
    tutorial, printed, shown = (ROOT / "docs/tutorial.md").read_text(), [], 0
    command = f'leaderless-consensus() {{ "{sys.executable}" -m leaderless_consensus "$@"; }}\n'
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", tutorial, re.MULTILINE | re.DOTALL):
        if language == "yaml":
            (tmp_path / text.split()[1]).write_text(text)
        elif language == "text":
            assert [line for line in text.splitlines() if line not in printed] == []
            shown += 1
        elif not re.match(r"ros2|leaderless-consensus (run|view)", text):
            if text.startswith("leaderless-consensus sweep"):
                text = f"{text.rstrip()} --duration 0.2"
            words = ["bash", "-ec", command + text]
            done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed = done.stdout.splitlines()
    assert shown > 5
    for path in re.findall(r"`(\w+/\w+\.(?:png|html|json))`", tutorial):
        assert (tmp_path / path).is_file()
    found = leaderless_consensus.Results(tmp_path / "trio").summary["agents"]["right"]
    assert [joint[0] for joint in found["frequencies"]] == pytest.approx([0.7, 3.5], rel=0.05)


def test_every_scenario_key_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    assert [key for key in _known_keys() if not re.search(rf"[`{{. ]{key}[`:.]", manual)] == []


@pytest.mark.parametrize("name", ["five_arms", "tool_circle"])
def test_the_animation_is_small(name):
    assert (ROOT / f"docs/images/{name}.gif").stat().st_size < 1_000_000


def test_plotjuggler_layout_names_real_topics():
    layout = ElementTree.parse(ROOT / "config/plotjuggler/five_arms.xml")
    real = {f"/consensus/{error}" for error in topics.GROUP_ERRORS}
    real |= {f"/{name}/tracking_error" for name in load_scenario("five_arms").agents}
    assert {curve.get("name").removesuffix("/data") for curve in layout.iter("curve")} == real
    assert set(layout.find(".//selected_topics").get("value").split(";")) == real
