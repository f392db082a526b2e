"""GMS's own CSS station files, against the numbers in them."""

import numpy as np
import pytest

from seisledger.domain.inventory import Inventory
from seisledger.domain.stations import Position, StationRecord
from seisledger.domain.time import parse_iso
from seisledger.formats.css.responses import calibrated, read_shape
from seisledger.formats.obspy_inventory import to_response
from seisledger.formats.reading import read_file
from seisledger.science.response import counts_per_nm, relative_gain
from tests.command_line import CommandLine

NINE = ["BOSA", "GERES", "GEYT", "H04N", "H04S", "I36NZ", "KEST", "LPAZ", "MKAR"]
NOW = parse_iso("2021-01-01")


@pytest.fixture(scope="module")
def folder(shared_data):
    return shared_data / "gms" / "stations-pi16" / "data"


@pytest.fixture(scope="module")
def inventory(folder):
    items = (item for name in NINE for item in read_file(folder / name / "site.dat"))
    return Inventory(item for item in items if isinstance(item, StationRecord))


def test_the_nine_stations_load_with_their_groups_and_only_once(folder, tmp_path):
    cli = CommandLine(tmp_path)
    cli("import", folder)
    groups = cli.query("{ stationGroups { nodes { id description members { station } } } }")
    members = {g["id"]: [m["station"] for m in g["members"]] for g in groups["stationGroups"]["nodes"]}
    assert len(members) == 10
    assert members["ALL"] == NINE
    assert members["HA"] == ["H04N", "H04S"]
    assert {row["station"] for row in cli.rows("stations", "--group", "is")} == {
        "I36NZ",
        *(f"I36{kind}{number}" for kind in "HL" for number in range(1, 5)),
    }
    element = cli.query('{ station(id: "MK01") { groups sites { reference } } }')["station"]
    assert element == {"groups": ["ALL", "PRIMARY", "PS", "SEISMIC"], "sites": [{"reference": "MKAR"}]}
    assert "Nothing new" in cli("import", folder / "KEST", folder / "network.dat").stderr


def test_every_response_in_use_has_its_files_shape_and_its_instruments_calibration(folder, inventory):
    checked = 0
    for name in NINE:
        instruments = {
            w[0]: w for w in map(str.split, (folder / name / "instrument.dat").read_text().splitlines())
        }
        for sta, chan, start, _, inid, *_ in map(
            str.split, (folder / name / "sensor.dat").read_text().splitlines()
        ):
            if inid not in instruments:
                continue
            rate, calib, period, within, file = instruments[inid][5:10]
            epoch = inventory.channel(f".{sta}..{chan}", round((float(start) + 86_400) * 1e9))
            lines = (folder / name / within / file).read_text().splitlines()
            frequency, amplitude, phase = np.loadtxt([x for x in lines if x[0] != "#"][2:]).T[:3]
            at = np.append(frequency, 1 / float(period))
            if epoch.response.quantity == "pressure":
                per_unit = epoch.response.sensitivity * (1e-6 if chan == "EDH" else 1)
                gain = relative_gain(epoch.response, at) * per_unit
            else:
                gain = counts_per_nm(epoch.response, at)
            assert epoch.sample_rate_hz == float(rate)
            assert abs(gain[-1]) == pytest.approx(1 / float(calib), rel=1e-6)
            # Only KEST's file holds the degrees that all their headings promise.
            stated = amplitude * np.exp(1j * (np.radians(phase) if name == "KEST" else phase))
            stated /= np.exp(np.interp(np.log(at[-1]), np.log(frequency), np.log(amplitude))) * float(calib)
            assert abs(gain[:-1] / stated - 1).max() < 0.0015, file
            checked += 1
    assert checked == 64


@pytest.mark.parametrize(
    ("stages", "table", "channel", "period_s", "band_hz"),
    [
        (
            "GEYT/responses/GYA2.BHZ.1478044800.pazfir",
            "GYA2_BHZ_AF_2016307.fap",
            ".GYA2..BHZ",
            1,
            (0.001, 15),
        ),
        ("I36NZ/responses/I36NZ.BDF.1099998542", "I36H1_BDF_AF_2004314.fap", ".I36H1..BDF", 10, (0.02, 8)),
    ],
)
def test_stages_agree_with_the_table_that_was_made_from_them(
    folder, stages, table, channel, period_s, band_hz
):
    frequency = np.geomspace(*band_hz, 200)
    ours, theirs = (
        relative_gain(calibrated(read_shape(path), channel, 1.0, period_s), frequency)
        for path in (folder / stages, (folder / stages).with_name(table))
    )
    assert abs(ours / theirs - 1).max() < 0.02


@pytest.mark.parametrize("channel", [".MK01..SHZ", ".KEST..BHZ", ".BOSAB..BHZ"])
def test_obspy_evaluates_an_exported_table_as_we_do(inventory, channel):
    response, frequency = inventory.channel(channel, NOW).response, np.geomspace(0.01, 15, 50)
    theirs = to_response(response).get_evalresp_response_for_frequencies(frequency, "DISP")
    assert theirs * 1e-9 == pytest.approx(counts_per_nm(response, frequency), rel=0.005)


def test_mountings_and_depths(inventory):
    before, after = (inventory.channel(".KEST..BH1", parse_iso(day)) for day in ("2018-10-03", "2018-10-04"))
    assert (before.azimuth_deg, before.response, after.azimuth_deg, after.dip_deg) == (65, None, 111.2, 0)
    upright = inventory.channel("IM.KEST..BHZ", NOW)
    assert (upright.dip_deg, upright.position) == (-90, Position(35.7317, 9.346, 790))
    assert inventory.channel(".H04N1..EDH", NOW).position.elevation_m == -548
    assert inventory.channel(".H04N1..EDH", parse_iso("2012-01-01")) is None
    assert inventory.channel(".BOSA..BZ", parse_iso("2000-01-01")).dip_deg == -90


def test_a_site_table_with_other_widths_and_dates(shared_data):
    path = shared_data / "picks" / "ims-2010-05-20" / "original" / "ueb_test.site"
    records = list(read_file(path))
    assert {record.id for record in records} == {line.split()[0] for line in path.read_text().splitlines()}
    assert Inventory(records).locate("CM16", NOW)[1] == Position(18.45745, 98.94299, 311)
