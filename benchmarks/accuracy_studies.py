"""Correlation, relative location, moment tensors and noise, against other programs' answers."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import median

import numpy as np
import obspy
from obspy.signal import PPSD

from benchmarks.running import DATA, Rows, read_rows, seisledger
from seisledger.domain.time import SECOND, parse_iso

Command = Callable[..., Rows]
"""Runs `seisledger` on one store, and gives what it lists. Tests and this page have their own."""

_OBSPY_DATA = Path(obspy.__file__).parent / "signal" / "tests" / "data"
ANMO = _OBSPY_DATA / "IUANMO.seed", _OBSPY_DATA / "IUANMO.xml"
"""A day of IU.ANMO.00.LHZ, by the Global Seismograph Network, that comes with ObsPy."""
REFERENCE_PLANES = (233, 66, -6), (326, 84, -156)
_REFERENCE_SHIFTS = "QRDG=2,RUSS=2,CVS=1,OAKV=1,FARB=1,SAO=1,CMB=1,MNRC=2"


def dprk_errors_s(command: Command, folder: Path) -> list[float]:
    """For each match, how far its origin time is from the nearest event of 2017."""
    template, *later = read_rows(folder / "events.csv")
    command("import", *folder.glob("*.mseed"), folder / "stations.csv")
    found = command(
        "correlate", "--origin", *(template[key] for key in ("time", "latitude", "longitude", "depth_km"))
    )
    return [min(abs(parse_iso(row["time"]) - parse_iso(e["time"])) for e in later) / SECOND for row in found]


def repeaters(command: Command, folder: Path) -> tuple[list[set[str]], list[float], int]:
    """The families; our correlations less the reference's; and how many the reference has."""
    command("import", folder / "waveforms", folder / "inventory.xml", folder / "ncmodel.tvel")
    command("import", folder / "events.csv", "--bulletin", "NCSN")
    events, asked = command("families", "--bulletin", "NCSN"), read_rows(folder / "reference_pairs.csv")
    families = [
        {e["name"] for e in events if e["family"] == key} for key in sorted({e["family"] for e in events})
    ]

    def key(row: dict[str, str]) -> frozenset[str]:
        return frozenset((row["event_1"], row["event_2"], row["station"].rpartition(".")[2]))

    ours = {
        key(row): float(row["correlation"])
        for row in command("families", "--bulletin", "NCSN", "--by-station")
    }
    return (
        families,
        [ours[key(r)] - float(r["cross_correlation"]) for r in asked if key(r) in ours],
        len(asked),
    )


def offsets_m(found: Rows, reference: Rows) -> tuple[float, float]:
    """Median distances in space and on the map, once both sets have the same centroid."""

    def place_m(row: dict[str, str]) -> tuple[float, float, float]:
        east_m = 111_195 * np.cos(np.radians(float(reference[0]["latitude"]))) * float(row["longitude"])
        return 111_195 * float(row["latitude"]), east_m, 1000 * float(row["depth_km"])

    theirs = {row["event_id"]: place_m(row) for row in reference}
    apart = np.array([np.subtract(place_m(row), theirs[row["event_id"]]) for row in found])
    apart -= apart.mean(axis=0)
    return np.median(np.linalg.norm(apart, axis=1)), np.median(np.linalg.norm(apart[:, :2], axis=1))


def tensors(command: Command, folder: Path) -> dict[str, dict[str, str]]:
    command("import", folder / "waveforms.mseed", folder / "stations")
    command("import", folder / "events.csv", "--bulletin", "NCSS")
    solve = "tensor", "solve", read_rows(folder / "events.csv")[0]["event_id"], "--bulletin", "NCSS"
    supplied = "--greens", folder / "greens", "--records", folder / "prepared", "--filtered", "0.02,0.05"
    stations = ",".join(each.partition("=")[0] for each in _REFERENCE_SHIFTS.split(","))
    alike = *solve, *supplied, "--full", "--window", "150", "--stations", stations
    return {
        "supplied functions and records; MTtime's stations and shifts": command(
            *alike, "--shifts", _REFERENCE_SHIFTS
        )[0],
        "the same, with shifts of our own search": command(*alike)[0],
        "raw counts and our own functions; all by default": command(*solve, "--model", folder / "gil7.d")[0],
    }


def plane_error_deg(solution: dict[str, str]) -> float:
    """The largest among strike, dip and rake of both planes."""
    ours = [[float(solution[f"{name}{n}_deg"]) for name in ("strike", "dip", "rake")] for n in (1, 2)]
    return float(np.abs((np.subtract(ours, REFERENCE_PLANES) + 180) % 360 - 180).max())


def greens(command: Command, folder: Path) -> list[float]:
    found = command(
        "greens", "compare", folder / "greens", "--model", folder / "gil7.d", "--filtered", "0.02,0.05"
    )
    return [float(row["correlation"]) for row in found]


def noise_errors_db(
    command: Command, waveforms: Path, metadata: Sequence[Path], window_s: float
) -> list[float]:
    """Between our median and PPSD's, at each period of each channel."""
    command("import", waveforms, *metadata)
    length = "--set", f"noise.window_s={window_s}", "--set", "noise.min_windows=1"
    found, stream, errors = command("performance", "noise", *length), obspy.read(waveforms), []
    inventory = sum(map(obspy.read_inventory, metadata[1:]), obspy.read_inventory(metadata[0]))
    for channel in sorted({row["channel"] for row in found}):
        peer = PPSD((own := stream.select(id=channel))[0].stats, inventory, ppsd_length=window_s)
        peer.add(own)
        theirs = np.log(peer.period_bin_centers), np.median(peer.psd_values, axis=0)
        errors += [
            abs(float(row["median_db"]) - np.interp(np.log(float(row["period_s"])), *theirs))
            for row in found
            if row["channel"] == channel
        ]
    return errors


def _command(store: Path) -> Command:
    def command(*arguments: str | Path) -> Rows:
        return seisledger(store, *arguments, *(() if arguments[0] == "import" else ("--format", "csv"))).rows

    return command


def rows(data: Path) -> Iterator[tuple[str, str, str, str]]:
    with tempfile.TemporaryDirectory() as scratch:
        name = "template-dprk-mdj"
        errors = dprk_errors_s(_command(Path(scratch, name)), data / "waveforms" / name)
        measured = f"{len(errors)} matches, off by {' and '.join(f'{error:.2f}' for error in errors)} s"
        yield (
            name,
            "`correlate` with the origin of 2013",
            "the test and collapse within 1 s; no other",
            measured,
        )
        name = "repeaters-california"
        families, errors, count = repeaters(_command(Path(scratch, name)), data / "waveforms" / name)
        yield name, "`families`", "the two", "; ".join(", ".join(sorted(each, key=int)) for each in families)
        measured = f"{median(map(abs, errors)):.3f}, on {len(errors)} of its {count}"
        yield name, "median difference from FINDRES's correlations", "0.05", measured
        yield from _relocation_rows(_command(Path(scratch, "calaveras")), data / "picks" / "calaveras")
        name = "mt-california-2019"
        yield from _tensor_rows(_command(Path(scratch, name)), folder := data / "waveforms" / name)
        for label, window_s, inputs in (
            (name, 120, (folder / "waveforms.mseed", sorted((folder / "stations").iterdir()))),
            ("IU.ANMO, a day that comes with ObsPy", 3600, (ANMO[0], ANMO[1:])),
        ):
            errors = noise_errors_db(_command(Path(scratch, str(window_s))), *inputs, window_s)
            measured = (
                f"median {median(errors):.2f} dB, largest {max(errors):.1f} dB, of {len(errors):,} periods"
            )
            yield label, f"median noise in windows of {window_s} s, against ObsPy's PPSD", "2 dB", measured


def _relocation_rows(command: Command, folder: Path) -> Iterator[tuple[str, str, str, str]]:
    alone = command("run", *(folder / f"{name}.csv" for name in ("arrivals", "stations", "velocity_model")))
    moved = command("relocate", "--trial")
    for what, found, target in (
        ("the network's catalogue", read_rows(folder / "events.csv"), ""),
        ("our events, located one by one", alone, ""),
        ("our events, after `relocate`", moved, "closer than the catalogue"),
    ):
        in_space, on_map = offsets_m(found, read_rows(folder / "other_solutions.csv"))
        depth_km = median(float(row["depth_km"]) for row in found)
        measured = f"{in_space:.0f} m; {on_map:.0f} m on the map; {len(found)} events, {depth_km:.1f} km deep"
        yield folder.name, f"{what}: median from hypoDD's relative position", target, measured


def _tensor_rows(command: Command, folder: Path) -> Iterator[tuple[str, str, str, str]]:
    targets = "Mw 4.36 ± 0.05, planes within 10°, 74 ± 2%", "", "Mw within 0.15"
    for (what, found), target in zip(tensors(command, folder).items(), targets, strict=True):
        measured = (
            f"Mw {float(found['mw']):.2f} at {float(found['depth_km']):g} km, planes within "
            f"{plane_error_deg(found):.1f}°, {float(found['variance_reduction_percent']):.1f}%"
        )
        yield folder.name, what, target, measured
    found = greens(command, folder)
    measured = f"median {median(found):.4f}, least {min(found):.4f}, of {len(found)}"
    yield folder.name, "our Green's functions' correlation with the supplied ones", "0.95", measured


if __name__ == "__main__":
    for row in rows(DATA):
        print(" | ".join(row))
