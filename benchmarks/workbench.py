"""The workbench in headless Chromium: a long scan, and a large bulletin."""

import signal
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, expect

from benchmarks.catalogue import catalogue
from benchmarks.figures import Section, figure, latency
from benchmarks.running import seisledger
from seisledger.domain.time import HOUR, iso
from seisledger.simulation.files import write_files
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from tests.browser.driving import Site, Visitor, chromium
from tests.command_line import CommandLine
from tests.processes import serving

SECTION = Section(
    title="The workbench",
    method="Headless Chromium without a GPU, on the same two cores as the server, 1920 pixels wide. "
    "The scan shows 100 simulated verticals at 40 Hz, and is timed from leaving the fully loaded "
    "bulletin until all are drawn. A frame's time is between animation frames while the map is "
    "zoomed and the list scrolled in each; the map is drawn afresh once it rests.",
    seconds=180,
    remark="The scan is unfiltered, so it comes from the overviews. A filtered one decodes every sample.",
)
_CHANNELS, _HOURS, _EVENTS = 100, 6, 10_000
_GO = "(address) => [history.pushState(null, '', address), dispatchEvent(new Event('popstate'))]"
_IS_DRAWN = "(text) => document.querySelector('.sheet > canvas')?.ariaLabel?.endsWith(text)"
_FRAMES = """async () => {
  const [map, list] = [".map > canvas", ".table-box"].map((each) => document.querySelector(each));
  const { x, y, width, height } = map.getBoundingClientRect();
  const times = [];
  for (let frame = 0; frame <= 120; frame++) {
    const wheel = { deltaY: frame % 40 < 20 ? -20 : 20, clientX: x + width / 2, clientY: y + height / 2 };
    map.dispatchEvent(new WheelEvent("wheel", wheel));
    list.scrollTop += 60;
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(1).map((time, at) => time - times[at]);
}"""


def scan(browser: Browser, folder: Path) -> None:
    plan = Plan(_CHANNELS, scale="regional", events_per_day=8)
    write_files(Simulation(plan), folder / "files", _HOURS * HOUR)
    seisledger(folder / "store", "run", folder / "files" / "waveforms", folder / "files" / "stations.xml")
    address = f"/workbench/scan?start={iso(plan.start_ns)}&end={iso(plan.start_ns + _HOURS * HOUR)}&rows=all"
    with serving(CommandLine(folder / "store"), signal.SIGTERM) as server:
        visitor = Visitor(browser, Site(*server), 1920, 1400)
        expect(visitor.open("/", "operator").get_by_role("table", name="Events")).to_be_visible()
        page = visitor.page
        page.wait_for_load_state("networkidle")
        for when in (
            "the first time, which also loads the view's code",
            "again, with the page's samples dropped",
        ):
            began = time.perf_counter()
            page.evaluate(_GO, address)
            page.wait_for_function(_IS_DRAWN, arg=f"{_CHANNELS} rows, {_CHANNELS} drawn")
            spent_s, name = time.perf_counter() - began, f"{_CHANNELS} channels by {_HOURS} hours, {when}"
            figure(name, f"{spent_s:.2f} s", "under 1 s", spent_s < 1)
            page.evaluate(_GO, "/workbench/system")
            expect(page.get_by_text("Operations log", exact=True)).to_be_visible()
        visitor.context.close()


def bulletin(browser: Browser, folder: Path) -> None:
    with catalogue(folder, _EVENTS / 2000, detailed_days=0):
        pass
    with serving(CommandLine(folder), signal.SIGTERM, "--no-processing") as server:
        visitor, began = Visitor(browser, Site(*server), 1920, 1080), time.perf_counter()
        page = visitor.open("/", "operator")
        page.locator(f"table[aria-rowcount='{_EVENTS + 1}']").wait_for()
        figure(f"loading {_EVENTS:,} events", f"{time.perf_counter() - began:.1f} s")
        latency("a frame with them on the map and in the list", page.evaluate(_FRAMES), 50)
        visitor.context.close()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        scan(browser, Path(scratch, "scan"))
        bulletin(browser, Path(scratch, "bulletin"))


if __name__ == "__main__":
    main()
