"""`run` on a full disk, and under an ASCII locale."""

from leaderless_consensus import Results
from test.cli.test_surroundings import ASCII, COMMAND, command
from test.support import PAIR, on_a_small_disk


def test_a_full_disk_ends_a_simulation_with_its_verdict(tmp_path):
    line = [*COMMAND, "run", PAIR, "--duration", "60", "--speed", "0"]
    done, out = on_a_small_disk(tmp_path, line)
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert done.stderr.splitlines()[-1] == f"error: {Results(out).summary['reason']}"
    assert done.stderr.count(".csv: No space left on device") == 1
    assert "the group's motion" in done.stdout


def test_an_ascii_locale_and_a_folder_named_in_chinese(tmp_path):
    done = command("run", PAIR, "--duration", 1.5, "--out", tmp_path / "实验", **ASCII)
    assert done.returncode == 0, done.stderr
    assert f"Figures: {tmp_path}/实验/figures.png" in done.stdout
