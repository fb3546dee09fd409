"""Timing, the table of results, and the data to measure on."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd


def hmd_folder() -> Path:
    """The Human Mortality Database's files among the validation data."""
    folder = Path(os.environ.get("MORTALITY_TEST_DATA", ""), "hmd")
    if not all((folder / code).is_dir() for code in ("DNK", "SWE")):
        sys.exit(
            "The benchmarks need the Human Mortality Database's files for Denmark and Sweden in "
            "$MORTALITY_TEST_DATA/hmd/DNK and SWE (see docs/validation.md)."
        )
    return folder


def run_in_r(work: str, cells: pd.DataFrame) -> list[float]:
    """The numbers that `peers.R` prints for this work on these cells."""
    if not shutil.which("Rscript"):
        sys.exit("These need R: apt-get install r-base-core r-cran-gnm r-cran-mgcv r-cran-survival")
    with tempfile.TemporaryDirectory() as folder:
        cells.to_csv(file := Path(folder, "cells.csv"), index=False)
        command = ["Rscript", str(Path(__file__).with_name("peers.R")), work, str(file)]
        return [float(word) for word in subprocess.check_output(command, text=True).split()]


def median_seconds(*works: Callable[[], object], rounds: int) -> list[float]:
    """The median seconds that each work takes. They take turns, so that load slows them alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds + 1):
        for work, own in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            own.append(time.perf_counter() - start)
    return [statistics.median(own[1:]) for own in times]


def print_row(work: str, ours: str, floor: str, ratio: str, target: str, met: bool | None) -> None:
    verdict = {True: "met", False: "**missed**", None: ""}[met]
    print(f"| {work} | {ours} | {floor} | {ratio} | {target} | {verdict} |", flush=True)


def print_overhead(work: str, ours: float, floor: float, limit: float | None) -> None:
    """Print our seconds against the least possible, of which `limit` is the largest multiple."""
    target, met = (f"≤ {limit:g}×", ours <= limit * floor) if limit else ("", None)
    print_row(work, milliseconds(ours), milliseconds(floor), f"{ours / floor:.2f}×", target, met)


def print_speedup(work: str, ours: float, peer: float, min_ratio: float) -> None:
    """Print our seconds against another library's."""
    ratio = f"{peer / ours:,.{0 if peer > 20 * ours else 1}f}× faster"
    print_row(
        work,
        milliseconds(ours),
        milliseconds(peer),
        ratio,
        f"≥ {min_ratio:g}×",
        peer >= min_ratio * ours,
    )


# Linux's own count: getrusage would report the peak of the parent, which a child inherits.
_PEAK = """
import pathlib, sys, mortality_core as mc
{}
print(int(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024)
"""


def print_peak_memory(
    work: str, program: str, *arguments: Sequence[str | Path], gigabytes: int = 1
) -> None:
    """Print the peak resident size of a program, with our arguments and with the floor's."""
    if sys.platform != "linux":
        print_row(f"{work}: measured on Linux only", "", "", "", "", None)
        return
    command = [sys.executable, "-c", _PEAK.format(program)]
    ours, floor = (int(subprocess.check_output([*command, *own])) for own in arguments)
    sizes = f"{ours / 1e6:.0f} MB", f"{floor / 1e6:.0f} MB"
    print_row(work, *sizes, f"{ours / floor:.2f}×", f"< {gigabytes} GB", ours < gigabytes * 1e9)


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:,.{2 if seconds < 0.01 else 0}f} ms"
