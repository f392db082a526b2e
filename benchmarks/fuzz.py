"""Coverage-guided fuzzing of the CD-1.1 and CSS parsers. It needs the extra `fuzz`.

    python -m benchmarks.fuzz [--seconds 30] [frames] [css] [responses]

Seconds are of CPU time, for each target. A finding is an exception other than a refusal, an input that
takes 2 s, or memory growing by 256 MB.
"""

import argparse
import itertools
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

GMS = Path(__file__).resolve().parents[2] / "shared" / "data" / "gms"
_MOST_S, _MOST_BYTES = 2, 256 * 2**20
_TABLES = ("site", "sitechan", "sensor", "instrument", "affiliation")
_BETWEEN_TABLES = b"\n\f\n"

Target = tuple[Callable[[bytes], None], list[bytes]]
"""What to try on each input, and the first inputs."""


def frames(folder: Path) -> Target:
    from cryptography.hazmat.primitives import serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    from seisledger.domain.errors import Refusal
    from seisledger.domain.station_keys import StationKeyRecord
    from seisledger.formats.cd11 import chunks, control, files
    from seisledger.formats.cd11.frames import Frame, FrameCutter, crc, decode_frame
    from seisledger.formats.cd11.signatures import Keyring

    public = ec.derive_private_key(1, ec.SECP256R1()).public_key()
    pem = public.public_bytes(serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo)
    keyring = Keyring([StationKeyRecord("key", "A", 0, "", pem.decode())])

    def attempt(content: bytes) -> None:
        cutter, mended = FrameCutter(), b""
        cutter.feed(content)
        with suppress(Refusal):
            while cut := cutter.take():
                # Or hardly any input would get past the CRC.
                mended += (whole := cut[:-8] + crc(cut[:-8]).to_bytes(8))
                inspect(whole)
        (folder / "frames").write_bytes(mended + cutter.pending)
        with suppress(Refusal):
            list(files.read(folder / "frames"))

    def inspect(content: bytes) -> None:
        frame = decode_frame(content)
        parts, _ = chunks.parts_in(frame)
        try:
            keyring.judge("A", content, frame, parts)
            for chunk, subframe in parts:
                assert len(chunks.decode(chunk.content, chunk.channel)[0].samples) == subframe.sample_count
                chunks.flags_in(chunk.content)
        except Refusal as error:
            raise AssertionError("a subframe was accepted and cannot be used") from error
        if isinstance(said := control.decode_payload(frame), control.Acknack):
            assert said.numbers.size >= 0

    payloads = {
        1: control.Connection("A"),
        3: control.Options(((1, b"A"),)),
        6: control.Acknack("A:0", 1, 9, ((3, 5),)),
        7: control.Alert("bye"),
        9: control.Command("A", "A1", "BHZ", "", 0, "do", "done"),
    }
    seeds = [Frame(kind, "A", payload.encode()).encode() for kind, payload in payloads.items()]
    for path in sorted(GMS.glob("cd11-*/frames/*")):
        frame = decode_frame(path.read_bytes())
        data = control.decode_payload(frame)
        seeds.append(frame._replace(payload=data._replace(subframes=data.subframes[-1:]).encode()).encode())
    return attempt, seeds


def css(folder: Path) -> Target:
    from seisledger.domain.errors import Refusal
    from seisledger.formats.reading import read_file

    def attempt(content: bytes) -> None:
        tables = content.split(_BETWEEN_TABLES)
        for name, table in zip(_TABLES, tables + [b""] * len(_TABLES), strict=False):
            (folder / f"{name}.dat").write_bytes(table)
        for name in ("site", "affiliation"):
            with suppress(Refusal):
                list(read_file(folder / f"{name}.dat"))

    def first_lines(path: Path) -> bytes:
        return b"".join(path.read_bytes().splitlines(keepends=True)[:2])

    stations = sorted(path.parent for path in GMS.glob("stations-pi16/data/*/site.dat"))
    (folder / "responses").mkdir()
    for station in stations:
        for path in (station / "responses").iterdir():
            (folder / "responses" / path.name).write_text(
                "theoretical 1 a fap me\n2\n0.01 1 0 0 0\n90 1 0 0 0\n"
            )
    return attempt, [
        _BETWEEN_TABLES.join(first_lines(s / f"{name}.dat") for name in _TABLES) for s in stations
    ]


def responses(folder: Path) -> Target:
    from seisledger.domain.errors import Refusal
    from seisledger.formats.css.responses import calibrated, read_shape

    def attempt(content: bytes) -> None:
        (folder / "response").write_bytes(content)
        with suppress(Refusal):
            shape = read_shape(folder / "response")
            for channel in (".A..BHZ", ".A..EDH"):
                with suppress(ValueError):
                    calibrated(shape, channel, 0.05, 1.0)

    fap = b"# a\nmeasured 1 instrument fap me\n4\n0.1 0.01 170 0 0\n1 1 90 0 0\n5 4 10 0 0\n20 1 -40 0 0\n"
    paz = b"theoretical 2 sensor paz me\n1\n2\n-4.4 4.5 0 0\n-4.4 -4.5 0 0\n1\n0 0 0 0\n"
    fir = b"theoretical 3 digitizer fir me\n40.0 1\n2\n0.5 0\n0.5 0\n0\n"
    return attempt, [fap, paz, fap + paz + fir]


TARGETS = {"frames": frames, "css": css, "responses": responses}


def _fuzz(name: str, seconds: int, folder: Path) -> None:
    import atheris

    # numba cannot compile instrumented code. It checks every index instead.
    os.environ |= {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(folder / "numba")}
    import seisledger.formats.cd11.packing
    import seisledger.science.response  # noqa: F401

    with atheris.instrument_imports(include=["seisledger"]):
        attempt, seeds = TARGETS[name](folder)
    (folder / "corpus").mkdir()
    for number, seed in enumerate(seeds):
        (folder / "corpus" / str(number)).write_bytes(seed)
        attempt(seed)

    began, count = time.process_time(), itertools.count()

    def watched(content: bytes) -> None:
        inputs, before = next(count), time.process_time()
        if before - began > seconds:
            print(f"done after {inputs} inputs", flush=True)
            os._exit(0)
        attempt(content)
        assert time.process_time() - before < _MOST_S

    most_bytes = psutil.Process().memory_info().vms + _MOST_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    limits = "-timeout=120", "-max_len=8192", f"-artifact_prefix={tempfile.gettempdir()}/"
    atheris.Setup([name, str(folder / "corpus"), *limits], watched)
    atheris.Fuzz()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("targets", nargs="*", default=list(TARGETS))
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--inside", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.inside:
        _fuzz(options.targets[0], options.seconds, options.inside)
    findings = 0
    # The fuzzer ends its process, so each target has its own.
    for name in options.targets:
        with tempfile.TemporaryDirectory() as folder:
            command = [
                sys.executable,
                "-m",
                __spec__.name,
                name,
                "--seconds",
                str(options.seconds),
                "--inside",
                folder,
            ]
            done = subprocess.run(
                command, stderr=subprocess.STDOUT, stdout=subprocess.PIPE, text=True, errors="replace"
            )
        if not done.returncode and (inputs := re.search(r"done after (\d+)", done.stdout)):
            edges = re.findall(r"cov: (\d+)", done.stdout)[-1]
            print(f"{name}: {inputs[1]} inputs, {edges} edges covered, no finding (target none)", flush=True)
        else:
            findings += 1
            print(f"{name}: FINDING", *(line[:200] for line in done.stdout.splitlines()[-30:]), sep="\n")
    sys.exit(1 if findings else 0)


if __name__ == "__main__":
    main()
