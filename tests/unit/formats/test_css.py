from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisledger.domain.errors import Refusal
from seisledger.domain.groups import GroupRecord, Membership
from seisledger.domain.stations import Position, StationRecord
from seisledger.domain.time import LATEST, SECOND, parse_iso
from seisledger.formats.css.schemas import SITE
from seisledger.formats.items import BadFile, Damage
from seisledger.formats.reading import read_file
from seisledger.science.response import counts_per_nm
from tests.command_line import CommandLine

FREQUENCY = np.geomspace(0.01, 20, 200)
S = 2j * np.pi * FREQUENCY
GEOPHONE = S**3 / (S**2 + 1.4 * 2 * np.pi * S + (2 * np.pi) ** 2)


def fap(phase):
    rows = (
        f"{f:.7g} {abs(g) * 1e50:.7g} {p:.6f} 0 0" for f, g, p in zip(FREQUENCY, GEOPHONE, phase, strict=True)
    )
    return "# made up\ntheoretical 1 instrument fap nobody\n200\n" + "\n".join(rows)


PAZ = "theoretical 1 sensor paz me\n1\n2\n-4.39823 4.48709 0 0\n-4.39823 -4.48709 0 0\n3\n" + "0 0 0 0\n" * 3
TABLES = {
    "db.site": "AB1 2020001 -1 10.5 -20.25 0.300 Hill top array ss ABAR 0.1 0.2 2021-01-05 12:00:00\n",
    "db.sitechan": "AB1 shz 2020001 7 2020366 n 0.010 -1.0 0.0 short period 20210105\n",
    "db.sensor": "AB1 shz 1577836800.0 9999999999.999 5 7 2020001 2.0 1.0 0.00 y 05-JAN-21\n",
    "db.instrument": "5 A geophone GS13 s d 40.0 0.05 1.0 /elsewhere/resp geophone fap 1609848000.0\n",
    "geophone": fap(np.angle(GEOPHONE, deg=True)),
}


@pytest.fixture
def database(tmp_path):
    def write(**changed):
        for name, content in (TABLES | {k.replace("_", "."): v for k, v in changed.items()}).items():
            (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path

    return write


def station_and_damage(path):
    items = list(read_file(path))
    (station,) = (item for item in items if isinstance(item, StationRecord))
    return station, [item.message for item in items if isinstance(item, Damage)]


@pytest.mark.parametrize(
    "response", [TABLES["geophone"], fap(np.angle(GEOPHONE)), PAZ], ids=["deg", "rad", "paz"]
)
@pytest.mark.parametrize("named", ["db.site", "db.instrument"])
def test_any_table_leads_to_the_whole_station(database, response, named):
    station, damage = station_and_damage(database(geophone=response) / named)
    (site,), (channel,) = station.sites, station.channels
    assert not damage
    assert (site.name, site.reference, site.end_ns) == ("Hill top array", "ABAR", LATEST)
    assert (channel.channel, channel.position) == (".AB1..SHZ", Position(10.5, -20.25, 290))
    assert (channel.start_ns, channel.end_ns) == (parse_iso("2020-01-01"), parse_iso("2021-01-01"))
    at_1_hz = 2 * np.pi / 1.4
    assert counts_per_nm(channel.response, FREQUENCY) == pytest.approx(GEOPHONE / at_1_hz / 0.1, rel=0.002)


def test_standard_widths_allow_empty_cells():
    cells = {"AB1": 6, "2020001": 8, "-1": 8, "10.5": 9, "20": 9, "0.3": 9, "Two  words": 62, "0": 9, "1": 9}
    line = " ".join(cell.ljust(width) for cell, width in cells.items())
    row = SITE.parse(line + " 2021/01/05")
    assert (row["staname"], row["statype"], row["refsta"], row["lon"]) == ("Two  words", None, None, 20)


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"geophone": "secret"}, "geophone: not a CSS response file"),
        ({"geophone": PAZ[:-22]}, "geophone line 7: the line needs 2 numbers"),
        ({"geophone": "measured 1 x fap\n999999999\n"}, "is not a count of lines up to 20000"),
        ({"db_instrument": TABLES["db.instrument"].replace("0.05", "0")}, "cannot scale a response"),
        ({"db_instrument": TABLES["db.instrument"].replace(" 1.0 ", " 500 ")}, "no amplitude at the calib"),
        ({"db_instrument": "6" + TABLES["db.instrument"]}, "db.sensor line 1: instrument 5 is not in"),
        ({"db_sensor": TABLES["db.sensor"].replace("2.0", "2,0")}, "line 1: calratio '2,0' is not a number"),
    ],
)
def test_a_fault_costs_only_the_response(database, changed, cause):
    station, damage = station_and_damage(database(**changed) / "db.site")
    assert station.channels[0].response is None
    assert cause in damage[0]


def test_a_sensor_table_alone_is_refused(read):
    with pytest.raises(BadFile, match="needs the sitechan table"):
        read(TABLES["db.sensor"])


def test_groups(read):
    assert read("PS  Primary stations  ww  IDC  -1 20210219 12:00:00") == [
        GroupRecord("PS", "Primary stations")
    ]
    assert read("ps abar 2021-02-19\nPS CD 5.0 9999999999.999 2021-02-19") == [
        GroupRecord("PS", None, (Membership("ABAR"), Membership("CD", 5 * SECOND)))
    ]


def test_a_corrected_response_file_is_imported_though_no_table_changed(database, tmp_path_factory):
    cli = CommandLine(tmp_path_factory.mktemp("store"))
    poles = '{ station(id: "AB1") { channels { response { poles } } } }'
    folder = database()
    assert "Read 5 of 5 files" in cli("import", folder / "geophone", folder).stderr
    assert cli.query(poles)["station"]["channels"][0]["response"]["poles"] == []
    cli("import", database(geophone=PAZ) / "db.site")
    assert len(cli.query(poles)["station"]["channels"][0]["response"]["poles"]) == 2
    assert "instrument table that names it" in cli("import", folder / "geophone", status=1).stderr


@given(
    name=st.sampled_from(sorted(TABLES)),
    place=st.integers(0, 110),
    cut=st.integers(0, 8),
    junk=st.text("0123456789 -.eE\n/#x\0", max_size=12),
)
def test_damage_never_crashes(database, name, place, cut, junk):
    folder = database(**{name: TABLES[name][:place] + junk + TABLES[name][place + cut :]})
    with suppress(Refusal):
        for item in read_file(folder / "db.sitechan"):
            for epoch in getattr(item, "channels", ()):
                assert not epoch.response or np.isfinite(counts_per_nm(epoch.response, FREQUENCY)).all()
