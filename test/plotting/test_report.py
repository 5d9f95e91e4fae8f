import shutil

import pytest
from PIL import Image

from benchmarks.cases import fleet, write_scenario
from leaderless_consensus.cli.main import main
from test.browser import chromium, requested
from test.support import PAIR

HOSTILE = "<img src=x onerror=alert(1)>$\\frac{$"


@pytest.fixture
def browser(tmp_path):
    with chromium(tmp_path) as driver:
        driver.set_network_conditions(offline=True, latency=0, throughput=0)
        yield driver


def test_a_comparison_with_a_crashed_run_in_a_real_browser(run, browser, tmp_path):
    whole = run(PAIR, "duration=3", "events=[{at: 1, stop: left}]").folder.rename(
        tmp_path / HOSTILE
    )
    with (whole / "events.csv").open("a") as file:
        file.write(f"2.0,left,fault,{HOSTILE}\n")
    crashed = run(PAIR, "duration=2").folder
    (crashed / "summary.json").unlink()
    (crashed / "trace.csv").write_bytes((crashed / "trace.csv").read_bytes()[:-77])
    assert main(["report", str(whole), str(crashed), "--out", str(tmp_path / "report")]) == 0
    page = shutil.copy(tmp_path / "report/report.html", tmp_path / "alone.html")
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get(page.as_uri())

    assert browser.get_log("browser") == []
    assert requested(browser) == [page.as_uri()]
    widths = browser.execute_script("return [...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 1 + 9 + 8
    assert min(widths) > 500
    text = browser.execute_script("return document.body.innerText")
    assert text.count(HOSTILE) == 3
    assert "it crashed" in text


def test_fifty_agents_with_animation(run, tmp_path, capsys):
    folder = run(write_scenario(fleet(50), tmp_path), "duration=0.6").folder
    assert main(["report", str(folder), "--animate"]) == 0
    assert str(folder / "report/report.html") in capsys.readouterr().out
    for name in ("graph", "errors", "tracking", "observers", "motion", "torques", "frequencies"):
        assert Image.open(folder / f"report/{name}.png").width > 1000
        assert b"/Type3" not in (folder / f"report/{name}.pdf").read_bytes()
    assert Image.open(folder / "report/animation.gif").n_frames == 36


def test_bad_sources_and_folders_are_named(run, tmp_path, capsys):
    folder = str(run(PAIR, "duration=0.1").folder)
    for arguments, message in (
        ([str(tmp_path / "absent")], "no such folder or bag"),
        ([str(tmp_path)], "is not a results folder"),
        ([folder, "--out", str(tmp_path)], "holds other files"),
    ):
        assert main(["report", *arguments]) == 2
        assert message in capsys.readouterr().err
