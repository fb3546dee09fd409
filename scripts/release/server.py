"""The `mortality-explorer` command in a process of its own, and requests to its server."""

import contextlib
import json
import os
import re
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mortality_core as mc
from scripts.processes import settings

CODE = Path(mc.__file__).parents[1]
"""The checkout that is observed."""
MAX_SECONDS = 300


def environment(folder: Path, **variables: str) -> dict[str, str]:
    """The whole environment of a command whose store and cache are in `folder`."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith("MORTALITY_EXPLORER_")}
    return kept | settings(folder, **variables)


@dataclass(frozen=True)
class Server:
    """A running server, as one browser sees it."""

    url: str
    opener: urllib.request.OpenerDirector

    def request(self, path: str, body: bytes | None = None) -> tuple[int, bytes]:
        """The status and the content of the answer to a GET or, with a body, a POST."""
        request = urllib.request.Request(self.url + path, body)
        try:
            with self.opener.open(request, timeout=MAX_SECONDS) as answer:
                return answer.status, answer.read()
        except urllib.error.HTTPError as refusal:
            with refusal:
                return refusal.code, refusal.read()

    def get(self, path: str) -> bytes:
        """The content at `path`. Raises ValueError with the reason for a refusal."""
        status, content = self.request(path)
        if status != 200:
            raise ValueError(content.decode())
        return content

    def export(self, kind: str, link: str = "", **more: object) -> bytes:
        """What the Export menu would save. Raises ValueError with the reason for a refusal."""
        order = {"kind": kind, "owner": "0" * 16, "link": link, **more}
        deadline = time.monotonic() + MAX_SECONDS
        while time.monotonic() < deadline:
            status, content = self.request("/_export", json.dumps(order).encode())
            if status == 200:
                return content
            if status != 202:
                raise ValueError(content.decode())
            time.sleep(0.2)
        raise TimeoutError(link)


@contextlib.contextmanager
def running_app(folder: Path, *flags: str, code: Path = CODE, **variables: str) -> Iterator[Server]:
    """`python app.py` on a free port, with its store and its cache in `folder`."""
    command = [sys.executable, "-u", str(code / "app.py"), "--port", "0", "--no-browser", *flags]
    with subprocess.Popen(
        command, env=environment(folder, **variables), stdout=subprocess.PIPE, encoding="utf-8"
    ) as process:
        try:
            assert process.stdout
            address = re.search(r"(http://\S+)/", process.stdout.readline())
            if not address:
                raise RuntimeError("The server did not start. Its error is above.")
            handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
            yield Server(address[1], urllib.request.build_opener(*handlers))
        finally:
            process.terminate()
