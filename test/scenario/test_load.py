"""Hand-written files: what is read as the clean file, and what is refused with its place."""

import re

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from leaderless_consensus import ConsensusError, load_scenario
from leaderless_consensus.scenario.schema import schema
from test.support import FIVE_ARMS, ROOT

TEXT = FIVE_ARMS.read_text()
COMMENTED = "# Größe, café\n" + TEXT


@pytest.fixture
def load(tmp_path):
    def _load(content):
        path = tmp_path / "lab.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(path)

    return _load


def edited(*pairs):
    text = TEXT
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


SAME = {
    "bom": COMMENTED.encode("utf-8-sig"),
    "utf16": COMMENTED.encode("utf-16"),
    "utf16 big-endian, no mark": COMMENTED.encode("utf-16-be"),
    "code page": COMMENTED.encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "exponent": edited("Lambda: 0.15", "Lambda: 15e-2", "rate: 200", "rate: 2e2"),
    "floats": edited(
        "rate: 200", "rate: 200.0", "sinusoids: 1,", "sinusoids: 1.0,", "format: 1", "format: 1.0"
    ),
    "mixed list": edited("[3, 2]", "[3, 2.0]"),
    "case": edited("two_link", "Two_Link", ": gradient", ": GRADIENT", "false", "False"),
    "anchor": edited("q0: [0, 0]", "q0: &zero [0, 0]", "q0: [0, 0]", "q0: *zero"),
    "merge": edited(
        "{amplitude: 6,",
        "&wave {amplitude: 6,",
        "{amplitude: -1, omega: 0.1, phase: 0}",
        "{<<: *wave, amplitude: -1}",
    ),
}


@pytest.mark.parametrize("variant", SAME)
def test_gives_the_clean_result(load, variant):
    assert load(SAME[variant]).data == load_scenario("five_arms").data


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("alpha: 6", "alfa: 6", "defaults.control.alfa: unknown key; did you mean 'alpha'"),
        ("duration: 30", "rate: 100", "rate: duplicate key, first given on line 3"),
        ("eta0: [0.2, 0.5]", "eta0: [.nan, 0.5]", "agents.arm1.eta0.0: .nan is not a finite"),
        ("to: arm2", "to: arm1", "edges.0: self-loop"),
        ("to: arm4", "to: arm2", "edges.1: duplicate edge"),
        ("to: arm4", "to: Arm4", "unknown agent 'Arm4'; did you mean 'arm4'"),
        ("  arm3:", "  3rd-arm:", "ROS rejects this name"),
        ("[3, 2]", "[3, -2]", "defaults.internal_model.filter: is not Hurwitz"),
        ("[3, 2]", "[3, 2, 1]", "expected 2·sinusoids + bias = 2 coefficients"),
        ("K: 40", "K: [[1, 2], [2, 1]]", "control.K: must be positive definite"),
        ("Lambda: 0.15", "Lambda: [1, 1]", "Lambda: expected a list of 17"),
        ("[[0, 3], [-6, 0]]", "[[0, 3], [-6]]", "S0: expected numbers, in rows of equal length"),
        ("[0.64, 1.1, 0.08,", "[0.64, 1.1, 3,", "inertia matrix is not positive definite"),
        (": gradient", ": gradiant", "did you mean 'gradient'"),
        ("format: 1", "format: 2", "this release reads format 1"),
        ("duration: 30", "duration: 2,5", "decimal comma, write 2.5"),
        ("Lambda: 0.15", "Lambda: 0,15", "decimal comma, write 0.15"),
        ("alpha: 6", "alpha: 6,5", "decimal comma, write 6.5"),
        ("[0.64, 1.1,", "[0,64, 1.1,", "decimal comma, write 0.64"),
        ("    eta0: [0.2, 0.5]", "\teta0: [0.2, 0.5]", "a tab"),
    ],
)
def test_refusal_gives_file_line_and_cause(load, old, new, message):
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    with pytest.raises(ConsensusError, match=rf"lab\.yaml:{line}: .*{re.escape(message)}"):
        load(edited(old, new))


@pytest.mark.parametrize("numbers", ["[3,-2,1]", "[3.5,2,1]", "[3,2,1.5]", "[0.5,-3,2]"])
def test_a_list_with_no_spaces_is_not_taken_for_decimal_commas(load, numbers):
    with pytest.raises(ConsensusError, match=r"internal_model\.filter") as caught:
        load(edited("[3, 2]", numbers))
    assert "comma" not in str(caught.value).rpartition("lab.yaml")[2]


def test_an_agent_with_no_motion_is_asked_for_a_proposal(load):
    with pytest.raises(ConsensusError, match=r"agents\.a\.proposal: missing; give it, or S0"):
        load("format: 1\nagents: {a: {model: {type: two_link}}}")


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(9))
EXCESSES = {
    "limit of 8 MiB": "#" * 9_000_000,
    "deeper than the limit of 32": "a: " + "[" * 100_000,
    "limit of 1000000 values": BOMB,
    "names no anchor": "a: &a [*a]",
    "limit of 5000": "format: 1\nagents:\n" + "".join(f"  a{i}: {{}}\n" for i in range(5001)),
    "expected a scenario": "",
    "several YAML documents": TEXT + "---\nrate: 1\n",
}


@pytest.mark.parametrize("message", EXCESSES)
def test_limits(load, message):
    with pytest.raises(ConsensusError, match=message):
        load(EXCESSES[message])


def test_internal_model_per_joint():
    blocks = "defaults.internal_model=[{sinusoids: 2}, {sinusoids: 0, filter: [4]}]"
    model = load_scenario("five_arms", [blocks]).agents["arm1"]["internal_model"]
    assert model == {"sinusoids": [2, 0], "bias": [True, True], "filter": [None, [4]]}


@settings(max_examples=150)
@given(
    st.sampled_from([m.span() for m in re.finditer(r"\[[^\[\]]*\]|\{[^{}]*\}|[\w.]+", TEXT)]),
    st.sampled_from(
        ["", "null", "-1", "0", "[]", "{}", "[[]]", "[null]", "x", "true", "1e300", "[1, [2]]"]
    ),
)
def test_no_edit_causes_a_traceback(tmp_path_factory, span, word):
    path = tmp_path_factory.getbasetemp() / "edited.yaml"
    path.write_text(TEXT[: span[0]] + word + TEXT[span[1] :])
    try:
        outcome = ", ".join(load_scenario(path).agents)
    except ConsensusError as error:
        outcome = str(error)
    assert outcome.startswith((str(path), "arm1, arm2"))


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda p: p.stem)
def test_shipped_scenarios_pass_the_schema_as_an_editor_applies_it(path):
    jsonschema.Draft7Validator.check_schema(schema())
    assert jsonschema.Draft7Validator(schema()).is_valid(yaml.safe_load(path.read_text()))


def test_null_unsets(load):
    assert load_scenario("five_arms", ["observer.mu1=null"]).data["observer"]["mu1"] == 2
    assert "arm3" not in load_scenario("five_arms", ["agents.arm3=null", "edges=null"]).agents
    defaults = (
        "  S0: [[0]]\n  eta0: [1]\n  output: {matrix: [[1], [1]]}\n  model: {type: two_link}\n"
    )
    plant = "  plant: {parameters: [1, 1, 0, 0, 0]}\n"
    assert list(load(f"format: 1\ndefaults:\n{defaults}{plant}agents:\n  a:\n").agents) == ["a"]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("defaults.internal_model.filter=[1, [2]]", "expected numbers, or a list for each joint"),
        ("defaults.control.warm_start=''", "No such file"),
        ("duration=1e308", "must be at most"),
        ("trace_rate=1e-3", "too low to give a row"),
    ],
)
def test_odd_overrides_are_named(override, message):
    with pytest.raises(ConsensusError, match=message):
        load_scenario("five_arms", [override])
