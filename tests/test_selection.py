"""The plugin that reports skipped tests."""

import os
import subprocess
import sys

from scripts.processes import ROOT

TESTS = """
import pytest

@pytest.mark.parametrize("number", range(3))
def test_data(number):
    pytest.skip("Needs data")

@pytest.mark.skipif(True, reason="Needs nginx")
def test_program():
    pass
"""


def run_tests(folder, no_skips):
    (folder / "test_some.py").write_text(TESTS, encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "-p", "tests.selection", "--quiet"]
    variables = {
        "PYTHONPATH": str(ROOT),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "MORTALITY_TEST_NO_SKIPS": no_skips,
    }
    return subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, encoding="utf-8"
    )


def test_skipped_tests_are_reported_in_one_line(tmp_path):
    done = run_tests(tmp_path, no_skips="")
    reasons = [line for line in done.stdout.splitlines() if "needs" in line.lower()]
    assert (done.returncode, reasons) == (0, ["Tests skipped: 3 (needs data); 1 (needs nginx)."])


def test_a_skip_can_be_made_to_fail(tmp_path):
    done = run_tests(tmp_path, no_skips="1")
    assert done.returncode == 1
    assert "Skips are not allowed" in done.stdout
