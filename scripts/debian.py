"""Run as a script: install the programs that the tests and the lint need, where apt can."""

import os
import shutil
import subprocess
from pathlib import Path

from scripts.processes import program

PACKAGES = {
    "chromedriver": ["chromium", "chromium-driver"],
    "redis-server": ["redis-server"],
    "nginx": ["nginx-light"],
    "npm": ["nodejs", "npm"],
}
_VENV = Path("/usr/share/doc/python3-venv")
"""For the replay of the image, whose user cannot read a Python in another's home."""


def install(packages: list[str]) -> None:
    if not packages or not shutil.which("apt-get"):
        return
    apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "--non-interactive", "apt-get"]
    if shutil.which(apt[0]):
        subprocess.run([*apt, "update"], check=False)
        subprocess.run(
            [*apt, "install", "--yes", "--no-install-recommends", *packages], check=False
        )


if __name__ == "__main__":
    missing = [each for name, own in PACKAGES.items() if not program(name) for each in own]
    if not _VENV.exists():
        missing.append("python3-venv")
    install(missing)
