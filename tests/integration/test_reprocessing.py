"""What a change makes the steps do again, and in which order."""

import shutil
from functools import partial

import pytest
from obspy import Stream

from seisledger.commands.switches import switch_station
from seisledger.commands.work import execute
from seisledger.domain.entries import Author
from seisledger.domain.time import HOUR, SECOND
from seisledger.processors.agenda import Agenda
from seisledger.processors.rounds import Round
from seisledger.processors.steps import step_named
from seisledger.projections.subjects.agenda import AT_ONCE, Task, plans_of
from tests import small_network
from tests.command_line import CommandLine
from tests.streams import Clock, opened

STEPS = ("qc", "detection", "association", "magnitude")
WEEK_S = 7 * 86_400


@pytest.fixture(scope="module")
def original(tmp_path_factory, network):
    cli = CommandLine(tmp_path_factory.mktemp("reprocessing") / "store")
    cli("run", network)
    return cli


@pytest.fixture
def copy(original, tmp_path):
    return CommandLine(shutil.copytree(original.folder, tmp_path / "store"))


class _Listing(Agenda):
    """Does nothing, so that what was planned stays."""

    def due(self, live_from_ns=None):
        return []


def planned(cli, since):
    with opened(cli.folder) as store:
        agendas = {name: _Listing() for name in STEPS}
        for name in STEPS:
            step_named(name).run(Round(name, store, store.view(), since, print, agendas=agendas))
    return {name: Agenda.due(agenda) for name, agenda in agendas.items()}


def a_week_later(stream):
    for trace in stream:
        trace.stats.starttime += WEEK_S
    return stream


@pytest.mark.long
def test_a_new_station_leaves_the_past_alone(copy, tmp_path):
    since, stream = copy.position(), a_week_later(small_network.waveforms().select(station="S0"))
    for trace in stream:
        trace.stats.station = "NEW"
    (tmp_path / "new.csv").write_text("network,station,latitude,longitude,elevation_m\nXX,NEW,40.2,20.2,0")
    copy("import", small_network.write(stream, tmp_path / "new.mseed"), tmp_path / "new.csv")
    tasks = planned(copy, since)
    assert {task.subject for task in tasks["qc"] + tasks["detection"]} == {"XX.NEW"}
    assert tasks["association"] == tasks["magnitude"] == []
    since = copy.position()
    copy("run")
    assert copy.rows("events") == copy.rows("events", "--as-of", since)
    copy("verify", "--recompute")


def test_metadata_reprocess_their_own_station_and_time(copy, tmp_path):
    since, path = copy.position(), tmp_path / "moved.csv"
    latitude, longitude = small_network.STATIONS["S1"]
    header = "network,station,latitude,longitude,elevation_m,start,end\n"
    path.write_text(f"{header}XX,S1,{latitude},{longitude},0,,2025-01-01\nXX,S1,41,20,0,2025-01-01,")
    copy("import", path)
    assert copy.position() > since
    assert planned(copy, since) == {name: [] for name in STEPS}

    path.write_text(f"{header}XX,S1,{latitude},{longitude},500,,2025-01-01")
    copy("import", path)
    tasks = planned(copy, since)
    assert {task.subject for task in tasks["qc"] + tasks["detection"]} == {"XX.S1"}
    assert tasks["association"]
    assert len(tasks["magnitude"]) == 2


@pytest.mark.long
def test_switches_apply_to_what_comes_after_them(copy, tmp_path):
    def switch(station, **uses):
        with opened(copy.folder) as store:
            command = partial(switch_station, station=station, wanted=uses, reason="test")
            execute(store, Author("user:test", "test"), command)

    def heard():
        later = [row for row in copy.rows("detections") if row["time"] > "2024-03-02"]
        return {row["station"] for row in later}, {row["station"] for row in later if row["event_id"]}

    before, everyone = copy.rows("events"), {f"XX.{name}" for name in small_network.STATIONS}
    switch("XX.S1", processing=False)
    switch("S2", network=False)
    later = Stream(a_week_later(small_network.waveforms().slice(endtime=small_network.START + 100)))
    copy("run", small_network.write(later, tmp_path / "later.mseed"))
    assert heard() == (everyone - {"XX.S1"}, everyone - {"XX.S1", "XX.S2"})

    switch("XX.S1", processing=True)
    switch("S2", network=True)
    copy("run")
    assert heard() == (everyone, everyone - {"XX.S2"})
    assert copy.rows("events")[:2] == before
    copy("verify", "--recompute")


def test_an_agenda_puts_live_data_first_and_keeps_what_is_left(store, monkeypatch):
    clock = Clock(1000 * HOUR)
    live, late, old, waiting = (Task(hours * HOUR, "S") for hours in (1000, 990, 5, 999))
    agenda, done = Agenda(clock=clock), []
    for task in (old, live, late):
        agenda.add(task, AT_ONCE, since=7)
    agenda.add(waiting, clock.now_ns + HOUR, since=3)

    def compute(task):
        done.append(task)
        if task == late:
            raise ValueError("a fault")

    # Every slice is over after its first task.
    monkeypatch.setattr("seisledger.processors.agenda._SLICE_S", -1)
    for count in (1, 2, 3, 3):
        round_ = Round("step", store, store.view(), 0, lambda *_: None, agendas={"step": agenda})
        round_.work_off(agenda.due(), lambda task: task, compute, threads=False)
        assert done == [live, late, old][:count]
        with store.database.writing() as connection:
            agenda.save(connection, "step")
    assert agenda.settled(10) == 3
    clock.now_ns += 5 * SECOND
    assert agenda.due() == [late]
    with store.database.engine.connect() as connection:
        assert Agenda(plans_of(connection, "step")).due() == [late, waiting]
