"""The private NATS server: which build is chosen, and that each build routes notices alike."""

import asyncio
import shutil
import sysconfig

import pytest

from seisledger.domain.errors import Refusal
from seisledger.infrastructure import nats_server
from seisledger.infrastructure.bus import Bus, Notice

WHEEL = shutil.which("nats-server", path=sysconfig.get_path("scripts"))
DEBIAN = shutil.which("nats-server", path="/usr/sbin")
MASK, DETECTION, EVENT = (Notice(kind, 0, 5) for kind in ("mask", "detection", "event"))


async def routed():
    async with Bus(None, "store").running() as bus:
        await bus.listen({"one": ["mask"], "two": ["mask", "event"]})
        await bus.publish([MASK, DETECTION, EVENT])
        heard = {}
        async with asyncio.timeout(30):
            for name, count in (("one", 1), ("two", 2)):
                while len(heard.setdefault(name, [])) < count:
                    heard[name] += await bus.notices(name)
                await bus.acknowledge(name)
                heard[name] += await bus.notices(name)
        return heard


@pytest.mark.parametrize("binary", [WHEEL, DEBIAN], ids=["wheel", "debian"])
def test_a_processor_hears_only_its_kinds(binary, monkeypatch):
    if binary is None:
        pytest.skip("this build of nats-server is not installed")
    monkeypatch.setenv(nats_server.BINARY_VARIABLE, binary)
    assert asyncio.run(routed()) == {"one": [MASK], "two": [MASK, EVENT]}


@pytest.mark.parametrize(
    ("says", "is_chosen"), [("nats-server: v2.9.10", True), ("v2.11.0", True), ("v2.1.9", False), ("", False)]
)
def test_the_systems_build_goes_before_the_wheel_if_new_enough(says, is_chosen, tmp_path, monkeypatch):
    own = tmp_path / "nats-server"
    own.write_text(f"#!/bin/sh\necho {says}\n")
    own.chmod(0o755)
    monkeypatch.delenv(nats_server.BINARY_VARIABLE, raising=False)
    monkeypatch.setenv("PATH", f"{sysconfig.get_path('scripts')}:{tmp_path}")
    monkeypatch.setattr(nats_server, "_SYSTEM_FOLDERS", ())
    assert nats_server._binary() == (str(own) if is_chosen else WHEEL)


def test_a_named_binary_that_is_missing_is_refused(monkeypatch):
    monkeypatch.setenv(nats_server.BINARY_VARIABLE, "no-such-server")
    with pytest.raises(Refusal, match="no-such-server was not found"):
        asyncio.run(routed())
