"""What a result's last digits can depend on, besides its inputs and parameters."""

import hashlib
import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from itertools import takewhile
from pathlib import Path

import numpy as np

from seisledger.domain.configuration import ParameterRecord
from seisledger.domain.values import derive_id

_LIBRARIES = ("numba", "numpy", "obspy", "pymseed", "scipy")
_PROCESSOR_FIELDS = ("vendor_id", "cpu family", "model", "CPU implementer", "CPU part")
# The packages whose code decides results. A version number alone would not show a local patch.
_DECISIVE = ("domain", "formats", "processors", "science")


@cache
def running_software() -> ParameterRecord:
    """Stored once, like a plugin's parameters."""
    label = f"software:seisledger:{version('seisledger')}"
    values = {
        "code": _code_digest(),
        "python": platform.python_version(),
        **{name: version(name) for name in _LIBRARIES},
        "platform": " ".join([platform.system(), platform.machine(), *platform.libc_ver()]).strip(),
        "processor": _processor(),
        "instructions": " ".join(np.show_config("dicts").get("SIMD Extensions", {}).get("found", ())),
    }
    return ParameterRecord(derive_id("par", label, values), label, values)


def _processor() -> str:
    """BLAS and numba choose their code by it."""
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        described = (line.partition(":") for line in takewhile(str.strip, lines))
        return " ".join(value.strip() for name, _, value in described if name.strip() in _PROCESSOR_FIELDS)
    return platform.processor()


def _code_digest() -> str:
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(path for package in _DECISIVE for path in (root / package).rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
