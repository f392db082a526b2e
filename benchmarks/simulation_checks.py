"""The simulator against ObsPy's PPSD and TauP, and what `run` makes of its networks.

Arguments choose among: noise, times, and the names of the networks. The last shows plumbing, not science.
"""

import json
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import obspy
from obspy.signal.spectral_estimation import PPSD, get_nhnm, get_nlnm
from obspy.taup import TauPyModel

from benchmarks.running import SEISLEDGER, matches, measure, read_rows, run

# Options, and how near in s and km an event must come.
NETWORKS = {
    "local": ("--stations 10 --duration PT3H", 3, 15),
    "faults": ("--stations 10 --duration PT3H --faults-per-day 48", 3, 15),
    "swarm-2000": ("--stations 10 --duration PT1H --events-per-day 0 --swarm-per-day 2000", 2, 10),
    "swarm-20000": ("--stations 10 --duration PT10M --events-per-day 0 --swarm-per-day 20000", 2, 10),
    "regional": ("--scale regional --stations 10 --arrays 1 --infrasound 1 --duration PT3H", 5, 30),
    "global": ("--scale global --stations 20 --arrays 1 --hydroacoustic 1 --duration PT4H", 20, 200),
    "regional-earthquake": ("--preset regional-earthquake", 5, 30),
    "teleseism": ("--preset teleseism", 20, 200),
    "explosion": ("--preset explosion", 5, 30),
}
_TAUP_NAMES = {"Pg": "ttp", "Pb": "ttp", "Pn": "ttp", "Sg": "tts", "Sb": "tts", "Sn": "tts", "P": "ttp"}
_TAUP_NAMES |= {"S": "S", "pP": "pP", "PP": "PP", "PcP": "PcP", "PKPdf": "PKIKP", "SKSac": "SKS"}


def simulate(folder, options):
    measure([*SEISLEDGER, "simulate", "--out", folder, *options.split()])


def noise(scratch):
    print("| Model | PPSD's mean less the model, 0.1 to 150 s: median, dB | Largest, dB |\n|---|---|---|")
    for name, level, model in (("low", 0, get_nlnm()), ("high", 1, get_nhnm())):
        folder = scratch / name
        simulate(folder, f"--stations 1 --duration PT6H --events-per-day 0 --noise-level {level}")
        (trace,) = obspy.read(folder / "waveforms" / "SY.S001..BHZ.mseed")
        inventory = obspy.read_inventory(folder / "stations.xml")
        ppsd = PPSD(trace.stats, inventory, period_smoothing_width_octaves=0.25, period_limits=(0.1, 150))
        ppsd.add(trace)
        periods_s = ppsd.period_bin_centers
        apart = np.mean(ppsd.psd_values, axis=0) - np.interp(periods_s, model[0][::-1], model[1][::-1])
        worst = np.abs(apart).argmax()
        print(f"| {name} | {np.median(apart):+.1f} | {apart[worst]:+.1f} at {periods_s[worst]:.3g} s |")


def times(scratch):
    """TauP's Earth is a sphere without relief, so what remains is ellipticity and elevation."""
    model, apart = TauPyModel("ak135"), defaultdict(list)
    for scale in ("regional", "global"):
        simulate(scratch / scale, f"--scale {scale} --stations 12 --duration PT2H --scatter 0")
        events = {row["event_id"]: row for row in read_rows(scratch / scale / "events.csv")}
        lines = (scratch / scale / "arrivals.jsonl").read_text().splitlines()
        for arrival in map(json.loads, lines):
            phase, event = arrival["phase"], events[arrival["event_id"]]
            later_pg = phase == "Pg" and not arrival["first_p"]
            if phase in _TAUP_NAMES and not later_pg and len(apart[phase]) < 12:
                rays = model.get_travel_times(
                    float(event["depth_km"]), arrival["distance_deg"], [_TAUP_NAMES[phase]]
                )
                travel_s = obspy.UTCDateTime(arrival["time"]) - obspy.UTCDateTime(event["time"])
                apart[phase] += [travel_s - ray.time for ray in rays[:1]]
    print("\n| Phase | Arrivals | Less TauP: median, s | Largest, s |\n|---|---|---|---|")
    for phase, values in sorted(apart.items()):
        print(f"| {phase} | {len(values)} | {np.median(values):+.2f} | {max(values, key=abs):+.2f} |")


def recovery(folder, name):
    options, seconds, km = NETWORKS[name]
    simulate(folder, options)
    truth = read_rows(folder / "events.csv")
    found = run(folder / "waveforms", folder / "stations.xml").rows
    pairs = matches(found, truth, seconds, km)
    clear = {row["event_id"] for row in truth if int(row["clear_stations"]) >= 4}
    sized = [
        float(ours["magnitude"]) - float(true[ours["magnitude_type"].lower()[:2]])
        for ours, true, _ in pairs
        if ours["magnitude"]
    ]
    print(
        f"| {name} | {sum(pair.reference['event_id'] in clear for pair in pairs)} of {len(clear)} "
        f"| {len(found) - len(pairs)} | {np.median([pair.km for pair in pairs]):.1f} "
        f"| {np.median(sized):+.2f} | {np.percentile(np.abs(sized or [np.nan]), 90):.2f} |",
        flush=True,
    )


def main():
    chosen = sys.argv[1:] or ["noise", "times", *NETWORKS]
    with tempfile.TemporaryDirectory() as scratch:
        for check in (noise, times):
            if check.__name__ in chosen:
                check(Path(scratch))
        print("\n| Network | Found, of those clear at 4 stations | Others | Epicentre, median km ", end="")
        print("| Magnitude less truth: median | 90% within |\n|---|---|---|---|---|---|")
        for name in NETWORKS:
            if name in chosen:
                recovery(Path(scratch) / f"network-{name}", name)


if __name__ == "__main__":
    main()
