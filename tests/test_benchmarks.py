"""The benchmarks run only on request, so a renamed function would break them unseen."""

import subprocess
import sys


def test_the_benchmarks_load_and_list_their_names():
    done = subprocess.run([sys.executable, "-m", "benchmarks", "unknown"], capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("No benchmark unknown. There are: one_more_day, ")
