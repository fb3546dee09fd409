"""What the command prints when it starts a server, or cannot."""

import os
import re
import shutil
import socket
import subprocess
import sys

import pytest

from scripts.processes import ROOT, free_port, running, settings, status_of, until
from tests.made_up import STORED


@pytest.mark.skipif(sys.platform == "win32", reason="Needs echo as a stand-in for the browser")
def test_the_printed_link_and_once_the_opened_one_lead_to_the_library(tmp_path):
    shutil.copytree(STORED / "format-1", tmp_path / "store")
    port, log = free_port(), tmp_path / "log"
    own = settings(tmp_path) | {"BROWSER": "echo %s"}
    with running([sys.executable, "app.py", "--port", port], log, own):
        links = r"(\?token=\w+)\n.*(\?token=\w+)\n"
        printed, opened = until(lambda: re.search(links, log.read_text(encoding="utf-8"))).groups()
        queries = ["", opened, opened, printed, printed]
        found = [status_of(port, f"/data/download/own-90975b729501{each}") for each in queries]
    assert found == [404, 200, 403, 200, 200]


def test_the_command_explains_a_missing_folder_and_a_busy_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for option, value, cure in [
            ("--data", tmp_path / "absent", "Check the path"),
            ("--port", taken.getsockname()[1], "Try another --port"),
        ]:
            ended = subprocess.run(
                [sys.executable, ROOT / "app.py", "--no-browser", option, str(value)],
                env=os.environ | settings(tmp_path),
                capture_output=True,
                encoding="utf-8",
                timeout=60,
            )
            assert (ended.returncode, len(ended.stderr.splitlines())) == (1, 1)
            assert cure in ended.stderr
