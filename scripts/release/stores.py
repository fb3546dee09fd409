"""What the stores that releases wrote give when they are opened."""

import io
import json
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import mortality_core as mc
from scripts.release.digests import digest
from scripts.release.links import csv_digest
from scripts.release.record import FOLDER, Record
from scripts.release.server import Server

STORED = FOLDER / "stored"
_TABLE_ATTRIBUTES = ("q", "select", "improvement", "age_basis", "base_year", "sex")


def copy_stores(folder: Path) -> None:
    """Make one store in `folder` out of the libraries of all those in `stored`."""
    for store in STORED.iterdir():
        if store.is_dir() and any((store / area).is_dir() for area in ("data-sets", "shelf")):
            shutil.copytree(store, folder / "store", dirs_exist_ok=True)


def names_in_library(server: Server) -> dict[str, str]:
    """By id, the names that the archive from Download all lists."""
    with zipfile.ZipFile(io.BytesIO(server.get("/data/library.zip"))) as archive:
        entries = json.loads(archive.read("mortality-explorer-library.json"))["entries"]
    return {Path(entry["file"]).stem: entry["name"] for entry in entries}


def observe_library(server: Server) -> Record:
    """By id, the name of each item that the server's visitor has, and a digest of its download."""
    return {
        id: {"name": name} | _download_digest(id, server.get(f"/data/download/{id}"))
        for id, name in sorted(names_in_library(server).items())
    }


def _download_digest(id: str, content: bytes) -> dict[str, Any]:
    if not id.startswith(("table-", "scale-")):
        return {"download": csv_digest(content)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "download.xml")
        path.write_bytes(content)
        table = mc.read_table(path)
    return {name: digest(getattr(table, name)) for name in _TABLE_ATTRIBUTES}
