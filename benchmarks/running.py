"""Running the product as a user does, and scoring what it prints."""

import csv
import io
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from obspy.geodetics import locations2degrees
from scipy.optimize import linear_sum_assignment

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SEISLEDGER = (sys.executable, "-m", "seisledger")

Rows = list[dict[str, str]]


class Measured(NamedTuple):
    stdout: str
    wall_s: float
    cpu_s: float
    peak_mb: float

    @property
    def rows(self) -> Rows:
        return list(csv.DictReader(io.StringIO(self.stdout)))


def measure(command: Sequence[str | Path]) -> Measured:
    """CPU time includes the command's children; memory is that of its largest process."""
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        stdout = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return Measured(
        stdout, time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    )


def seisledger(store: Path, *arguments: str | Path) -> Measured:
    return measure([*SEISLEDGER, "--store", store, *arguments])


def run(*arguments: str | Path) -> Measured:
    """`seisledger run` into a fresh store; `.rows` is the bulletin."""
    with tempfile.TemporaryDirectory() as store:
        return seisledger(Path(store), "run", *arguments, "--format", "csv")


def read_rows(path: Path) -> Rows:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


class Match(NamedTuple):
    found: dict[str, str]
    reference: dict[str, str]
    km: float


def matches(found: Rows, reference: Rows, seconds: float, km: float) -> list[Match]:
    """Pairs events one to one within a tolerance in origin time and in epicentre."""
    reference = [row for row in reference if row["latitude"]]
    if not found or not reference:
        return []
    ours, theirs = _origins(found)[:, :, None], _origins(reference)[:, None, :]
    apart_s = np.abs(ours[0] - theirs[0])
    apart_km = 111.195 * locations2degrees(ours[1], ours[2], theirs[1], theirs[2])
    near = (apart_s <= seconds) & (apart_km <= km)
    pairs = zip(*linear_sum_assignment(np.where(near, apart_s / seconds + apart_km / km, 1e9)), strict=True)
    return [Match(found[i], reference[j], float(apart_km[i, j])) for i, j in pairs if near[i, j]]


def _origins(rows: Rows) -> np.ndarray:
    return np.array(
        [
            (datetime.fromisoformat(r["time"]).timestamp(), float(r["latitude"]), float(r["longitude"]))
            for r in rows
        ]
    ).T
