"""Follow the Dockerfile with no Docker engine, and check the server that it starts.

A new folder stands for the image's root, and this system's Python for the base image's. Three
things differ: absolute paths lie under that folder, the server listens on a free loopback port,
and no account is added for its user. Run by root, the server gets the image's user, and sees
every file system but its volume and /dev/shm as read-only.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

from scripts.processes import ROOT, free_port, running, status_of, until

_IMAGE_PATHS = re.compile(r"(?<![\w.$])/(?=(?:opt|source|srv|store)\b)")
_READ_ONLY = """
mount --bind "$0" "$0"
for each in / /tmp /var/tmp; do ! mountpoint -q $each || mount -o remount,bind,ro $each; done
exec "$@"
"""


def instructions() -> Iterator[list[str]]:
    text = (ROOT / "Dockerfile").read_text(encoding="utf-8").replace("\\\n", " ")
    return (line.split(None, 1) for line in text.splitlines() if line and line[0] != "#")


class Image:
    """A folder in which the Dockerfile's instructions are carried out."""

    def __init__(self, root: Path, port: int) -> None:
        self.root, self.port, self.folder = root, port, root
        self.environment: dict[str, str] = {}
        self.last_arguments: dict[str, str] = {}
        (root / "bin").mkdir()
        (root / "bin" / "python").symlink_to(
            "/usr/bin/python3" if os.geteuid() == 0 else Path(sys.executable).resolve()
        )
        self.environment["PATH"] = f"{root}/bin:/usr/sbin:/usr/bin:/sbin:/bin"

    def follow(self, instruction: str, arguments: str) -> None:
        arguments = _IMAGE_PATHS.sub(f"{self.root}/", arguments).replace("0.0.0.0", "127.0.0.1")
        arguments = arguments.replace("8050", str(self.port))
        arguments = (
            arguments if os.geteuid() == 0 else arguments.replace("10001", str(os.geteuid()))
        )
        if instruction == "WORKDIR":
            (folder := Path(arguments)).mkdir(parents=True, exist_ok=True)
            self.folder = folder
        elif instruction == "COPY":
            self._copy(*arguments.split())
        elif instruction == "RUN" and not arguments.startswith("useradd"):
            own = os.environ | self.environment | {"PYTHONPATH": ""}
            subprocess.run(
                arguments,
                shell=True,
                check=True,
                cwd=self.folder,
                env=own,
                stdout=subprocess.DEVNULL,
            )
        elif instruction == "ENV":
            pairs = arguments.replace("$PATH", self.environment["PATH"]).split()
            self.environment |= dict(pair.split("=", 1) for pair in pairs)
        elif instruction == "FROM":
            # Of the stage before, only what is copied on is left.
            shutil.rmtree(self.root / "source", ignore_errors=True)
            self.folder = self.root
        self.last_arguments[instruction] = arguments

    def _copy(self, *given: str) -> None:
        if given[0].startswith("--from"):
            assert given[1] == given[2], "The stages share a folder, so the paths must agree."
            return
        lines = (ROOT / ".dockerignore").read_text(encoding="utf-8").split()
        for name in [line[1:] for line in lines if line[0] == "!" and given[0] in (".", line[1:])]:
            if (ROOT / name).is_dir():
                unwanted = shutil.ignore_patterns("__pycache__")
                shutil.copytree(ROOT / name, self.folder / name, ignore=unwanted)
            else:
                shutil.copy(ROOT / name, self.folder)

    def command(self, instruction: str) -> list[str]:
        """The command line of CMD or HEALTHCHECK, with none of this process's environment."""
        own = ["env", "-i", *map("=".join, self.environment.items())]
        own += json.loads("[" + self.last_arguments[instruction].partition("[")[2])
        if os.geteuid() != 0:
            return own
        user = self.last_arguments["USER"]
        own = ["setpriv", f"--reuid={user}", f"--regid={user}", "--clear-groups", *own]
        if subprocess.run(["unshare", "--mount", "true"], check=False).returncode:
            print("This system allows no private mounts, so /tmp stays writable.")
            return own
        return ["unshare", "--mount", "sh", "-ec", _READ_ONLY, self.last_arguments["VOLUME"], *own]


def _check_server(port: int) -> None:
    """Ask for a page, and for a workbook whose bootstrap needs a job."""
    order = {"kind": "workbook", "owner": "o" * 16, "link": "/bands?replicates=10000"}
    asked = Request(f"http://127.0.0.1:{port}/_export", json.dumps(order).encode())

    def exported() -> bool:
        with build_opener(ProxyHandler({})).open(asked, timeout=60) as answer:
            return bool(answer.read().startswith(b"PK"))

    assert status_of(port, "/surface") == 200
    until(exported)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (root := Path(folder)).chmod(0o755)
        image, log = Image(root, free_port()), root / "log"
        for instruction, arguments in instructions():
            image.follow(instruction, arguments)
        with running(image.command("CMD"), log, folder=image.folder) as server:
            try:
                until(lambda: server.poll() is not None or status_of(image.port))
                subprocess.run(image.command("HEALTHCHECK"), check=True, cwd=image.folder)
                _check_server(image.port)
                assert Path(f"/proc/{server.pid}").stat().st_uid != 0, "The server runs as root."
                server.terminate()
                assert server.wait(10) == 0, "SIGTERM did not end it cleanly."
                assert not re.search("Traceback|ERROR", log.read_text(encoding="utf-8"))
            except BaseException:
                print(log.read_text(encoding="utf-8"))
                raise
    print("The Dockerfile's steps gave a healthy server, which stopped cleanly.")


if __name__ == "__main__":
    main()
