"""All measurements for an event with 100 detections, on real three-component records with responses."""

import time
from itertools import cycle, islice

from benchmarks.figures import Section, figure
from benchmarks.running import DATA
from seisledger.domain.inventory import Inventory
from seisledger.formats.reading import decode_chunk, read_file
from seisledger.science.detection import PowerDetector
from seisledger.science.measurement import StandardMeasurements, spectra
from seisledger.science.traces import Recording

SECTION = Section(
    title="Measurements",
    method="All measurements, with spectrum, power density and spectrogram, on real three-component "
    "records with responses.",
    seconds=8,
)
DETECTIONS = 100


def main() -> None:
    folder = DATA / "waveforms" / "local-corinth-2010"
    inventory = Inventory(read_file(folder / "stations.xml"))
    sensors: dict[str, list[Recording]] = {}
    for chunk in read_file(folder / "20100118T170406.mseed"):
        for trace in decode_chunk(chunk.format, chunk.content, chunk.channel):
            epoch = inventory.channel(trace.channel, trace.start_ns)
            sensors.setdefault(trace.channel[:-1], []).append(Recording(trace, epoch))
    found = [(pick, sensor) for sensor in sensors.values() for pick in PowerDetector().detect(sensor)]
    began = time.perf_counter()
    for pick, sensor in islice(cycle(found), DETECTIONS):
        StandardMeasurements().measure(pick, sensor, [])
        spectra.amplitude_spectrum(sensor[0])
        spectra.power_density(sensor[0], window_s=10)
        spectra.spectrogram(sensor[0], window_s=2)
    spent_s = time.perf_counter() - began
    figure(f"{DETECTIONS} detections", f"{spent_s:.2f} s", "under 3 s", spent_s < 3)


if __name__ == "__main__":
    main()
