import subprocess
import sys


def test_a_closed_pipe_gives_no_traceback():
    words = [sys.executable, "-m", "leaderless_consensus", "check", "five_arms"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"BrokenPipeError" not in process.stderr.read()
    assert process.returncode == 141
