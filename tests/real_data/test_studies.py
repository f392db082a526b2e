"""Correlation, relative location, moment tensors and noise on real records, against other programs."""

from statistics import median

import obspy
import pytest

from benchmarks import accuracy_studies as measured
from benchmarks.running import read_rows
from tests.command_line import CommandLine


@pytest.fixture
def cli(tmp_path):
    return CommandLine(tmp_path / "store")


@pytest.fixture
def command(cli):
    return lambda *arguments: (cli if arguments[0] == "import" else cli.rows)(*arguments)


def test_the_2013_test_finds_that_of_2017_its_collapse_and_nothing_else(command, cli, shared_data):
    errors_s = measured.dprk_errors_s(command, shared_data / "waveforms/template-dprk-mdj")
    assert len(errors_s) == 2 and max(errors_s) < 1
    assert [row["time"][11:16] for row in cli.rows("events")] == ["03:30", "03:38"]


@pytest.mark.long
def test_repeaters_fall_into_their_two_families(command, shared_data):
    families, errors, count = measured.repeaters(command, shared_data / "waveforms/repeaters-california")
    assert families == [{"122842", "484038", "21442564"}, {"128170", "21128020"}]
    assert len(errors) >= 0.9 * count and median(map(abs, errors)) < 0.05


@pytest.mark.long
def test_a_part_of_calaveras_comes_far_closer_to_hypodd(cli, shared_data, tmp_path):
    """All of it is on the accuracy page."""
    folder = shared_data / "picks/calaveras"
    reference = read_rows(folder / "other_solutions.csv")
    chosen = ("event_id,", *(f"{row['event_id']}," for row in reference[::7]))
    lines = (folder / "arrivals.csv").read_text().splitlines()
    (tmp_path / "arrivals.csv").write_text("\n".join(line for line in lines if line.startswith(chosen)))
    alone = cli.rows("run", tmp_path / "arrivals.csv", folder / "stations.csv", folder / "velocity_model.csv")
    moved = cli.rows("relocate", "--trial")
    before, after = (measured.offsets_m(rows, reference) for rows in (alone, moved))
    assert len(moved) == 44 and after[0] < before[0] / 2 and after[1] < before[1] / 2


def test_the_moment_tensor_is_mttimes(command, cli, shared_data, tmp_path):
    folder = shared_data / "waveforms/mt-california-2019"
    alike, _, own = measured.tensors(command, folder).values()
    assert float(alike["mw"]) == pytest.approx(4.36, abs=0.05) and measured.plane_error_deg(alike) < 2
    assert float(alike["moment_nm"]) == pytest.approx(3.833e15, rel=0.01)
    assert float(alike["variance_reduction_percent"]) == pytest.approx(74.47, abs=0.5)
    assert float(own["mw"]) == pytest.approx(4.36, abs=0.15)
    assert min(measured.greens(command, folder)) > 0.95

    found = cli.query(
        """query($id: ID!) {
          momentTensor(id: $id) { solution { mw bootstrap { k } beachball { compressions } } }
          momentTensorFit(id: $id) { traces { observed synthetic } }
        }""",
        id=alike["study_id"],
    )
    low, high = found["momentTensor"]["solution"]["bootstrap"]["k"]
    assert low < float(alike["k"]) < high < 0.3 and len(found["momentTensorFit"]["traces"]) == 24
    cli("tensor", "plot", alike["study_id"], "-o", tmp_path / "summary.svg")
    assert (tmp_path / "summary.svg").read_text().count("<path") > 48
    assert "study 3" in cli("verify", "--recompute").stdout

    solve = "tensor", "solve", "20190716T201101", "--bulletin", "NCSS", "--greens", folder / "greens"
    one_station = *solve, "--filtered", "0.02,0.05", "--stations", "CMB"
    assert "too few stations" in cli(*one_station, status=1).stderr
    lenient = "--set", "moment-tensor.min_stations=1", "--set", "moment-tensor.max_condition=2"
    assert "ill-conditioned" in cli(*one_station, *lenient, "--full", status=1).stderr
    assert "say how with --filtered" in cli(*solve, status=1).stderr


@pytest.mark.skipif(not measured.ANMO[0].exists(), reason="this ObsPy comes without its test data")
def test_a_days_noise_is_that_of_obspys_ppsd(command):
    errors_db = measured.noise_errors_db(command, measured.ANMO[0], measured.ANMO[1:], 3600)
    assert len(errors_db) > 30 and median(errors_db) < 0.5 and max(errors_db) < 2


@pytest.mark.long
def test_without_its_nearest_stations_a_network_needs_larger_events(cli, shared_data):
    folder = shared_data / "waveforms/local-corinth-2010"
    events = cli.rows(
        "run", folder / "20100120T081041.mseed", folder / "stations.xml", folder / "velocity.csv"
    )
    here = "performance", "capability", "--place", events[0]["latitude"], events[0]["longitude"]
    (cell,) = cli.rows(*here, "--without", "PYR", "--without", "SERG", "--without", "TRIZ")
    assert float(cell["with_all"]) < float(cell["magnitude"]) < 1.5
    smallest = min(float(row["magnitude"]) for row in events if row["magnitude"])
    assert float(cell["with_all"]) == pytest.approx(smallest, abs=0.7)
    assert "no station 'NONE'" in cli(*here, "--without", "NONE", status=1).stderr
    cli("verify", "--recompute")


@pytest.mark.long
def test_our_own_events_tensor_is_exported(cli, shared_data, tmp_path):
    folder = shared_data / "waveforms/mt-california-2019"
    events = cli.rows("run", folder / "waveforms.mseed", folder / "stations", folder / "gil7.d")
    (solution,) = cli.rows("tensor", "solve", max(events, key=lambda row: int(row["stations"]))["event_id"])
    cli("export", "--format", "quakeml", "-o", tmp_path / "events.xml")
    (mechanism,) = (
        each for event in obspy.read_events(tmp_path / "events.xml") for each in event.focal_mechanisms
    )
    assert mechanism.moment_tensor.tensor.m_tt == pytest.approx(float(solution["mxx_nm"]), rel=1e-4)
    assert float(solution["mw"]) == pytest.approx(4.36, abs=0.15)
