"""The app starts from its wheel and from a checkout, and declares what it imports."""

import ast
import json
import os
import re
import subprocess
import sys
import time
import tomllib
import zipfile
from contextlib import contextmanager
from importlib.metadata import packages_distributions
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from scripts.processes import ROOT, settings

fetch = build_opener(ProxyHandler({})).open


@contextmanager
def serving(command, folder, cache, **environment):
    """The URL that the command prints, while it runs."""
    environment = os.environ | settings(cache) | environment
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    with subprocess.Popen(command, cwd=folder, env=environment, **output) as server:
        try:
            output_lines = []
            for line in server.stdout:
                output_lines.append(line)
                if url := re.search(r"http://127\.0\.0\.1:\d+", line):
                    yield url[0]
                    server.terminate()
                    assert server.wait(30) == 0 or sys.platform == "win32"
                    return
            pytest.fail("".join(output_lines))
        finally:
            server.terminate()


def assert_serves(url, population="denmark"):
    with fetch(f"{url}/healthz", timeout=60) as health:
        assert json.load(health)["status"] == "ok"
    with fetch(f"{url}/surface", timeout=60) as page:
        html = page.read().decode()
    assert "/assets/view.js" in html
    assert not re.search(r"""(src|href)=["'](https?:)?//""", html)
    asked = {"page": "/surface", "owner": "o" * 16, "values": {"population": population}}
    callback = {
        "output": "response.data",
        "outputs": {"id": "response", "property": "data"},
        "inputs": [{"id": "request", "property": "data", "value": asked}],
    }
    post = Request(
        f"{url}/_dash-update-component",
        json.dumps(callback).encode(),
        {"Content-Type": "application/json"},
    )
    # On a busy machine the work goes to a job, and is asked for again, as the browser does.
    view, deadline = {"jobs": True}, time.monotonic() + 60
    while view["jobs"] and time.monotonic() < deadline:
        with fetch(post, timeout=60) as answer:
            view = json.load(answer)["response"]["response"]["data"]
    assert f"population={population}&" in view["link"]
    assert " at 65 rose by" in json.dumps(view["updates"])


@pytest.mark.slow
def test_the_wheel_runs_from_any_folder_without_fork_or_a_default_encoding(
    tmp_path, made_up_folder
):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    tops = {path.name.partition("-")[0] for path in (tmp_path / "site").iterdir()}
    assert tops == {"mortality_core", "mortality_ui", "mortality_explorer"}
    program = (
        "import os, sys, warnings\n"
        "os.__dict__.pop('fork', None)\n"
        "warnings.filterwarnings('error', category=EncodingWarning, module='mortality_.*')\n"
        "from importlib.metadata import distribution\n"
        "import mortality_ui\n"
        "assert mortality_ui.__file__.startswith(os.environ['PYTHONPATH'])\n"
        "distribution('mortality-explorer').entry_points['mortality-explorer'].load()()"
    )
    command = [sys.executable, "-X", "warn_default_encoding", "-c", program]
    command += ["--port", "0", "--no-browser", "--data", made_up_folder]
    with serving(command, tmp_path, tmp_path / "cache", PYTHONPATH=str(tmp_path / "site")) as url:
        assert_serves(url)
        assert_serves(url, "GAPS")
        order = {"kind": "report", "owner": "o" * 16, "link": "/tour/lifespan"}
        with fetch(f"{url}/_export", json.dumps(order).encode(), timeout=60) as report:
            assert "Of 100 women" in report.read().decode()


def test_python_app_py(tmp_path):
    with serving([sys.executable, "app.py", "--port", "0", "--no-browser"], ROOT, tmp_path) as url:
        assert_serves(url)


def imported_in(*folders):
    """The top-level names of what the code imports from other distributions."""
    names = set()
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module.partition(".")[0])
    own = {"mortality_core", "mortality_ui", "pages", "tests", "scripts", "benchmarks"}
    return names - own - sys.stdlib_module_names


@pytest.mark.parametrize(
    ("extra", "folders"),
    [("redis", ["mortality_core", "mortality_ui", "pages"]), ("test", ["tests"])],
)
def test_every_imported_package_is_declared(extra, folders):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = project["dependencies"] + project["optional-dependencies"][extra]
    declared = {canonicalize_name(Requirement(each).name) for each in wanted}
    providers, imported = packages_distributions(), imported_in(*folders)
    assert "numpy" in imported
    assert [
        name
        for name in imported
        if not declared & {*map(canonicalize_name, providers.get(name, [name]))}
    ] == []
