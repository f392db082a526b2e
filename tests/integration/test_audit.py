import json

import pytest
from sqlalchemy import select, text

from seisledger.projections.models import SEGMENTS
from seisledger.projections.projector import PROJECTED_TABLES
from tests import small_network
from tests.databases import long_on_postgres, on_sqlite


@pytest.fixture
def imported(cli, network):
    cli("import", network)
    return cli


def sql(store, statement, **values):
    position = "rowid" if store.database.engine.name == "sqlite" else "notification_id"
    with store.database.writing() as connection:
        result = connection.execute(text(statement.format(position=position)), values)
        return result.all() if result.returns_rows else None


def dump(store):
    with store.database.engine.connect() as connection:
        return {
            t.name: connection.execute(select(t).order_by(t.c.valid_from, t.c.id)).all()
            for t in PROJECTED_TABLES
        }


@long_on_postgres
def test_rebuild_gives_identical_read_models(processed, store, tmp_path):
    (tmp_path / "detection.json").write_text('{"parameters": {"sta_s": 0.5}}')
    processed(
        "run", small_network.write_stations(tmp_path / "s.csv"), "--config", tmp_path / "detection.json"
    )
    before = dump(store)
    assert any(row.version > 1 for row in before["events"])
    sql(store, "DELETE FROM events")
    processed("rebuild")
    assert dump(store) == before
    assert processed("verify").stdout.count("ok ") == 3


@pytest.mark.parametrize(("old", "new"), [(b'"actor":"user', b'"actor":"usex'), (b'{"hash"', b'{"hush"')])
def test_verify_names_the_first_altered_entry(imported, store, old, new):
    for position in (20, 7):
        ((state,),) = sql(store, "SELECT state FROM stored_events WHERE {position} = :p", p=position)
        changed = bytes(state).replace(old, new)
        sql(store, "UPDATE stored_events SET state = :s WHERE {position} = :p", s=changed, p=position)
    assert (
        "log entry 7 (station.epochs-described of station:XX.S2) was altered"
        in imported("verify", status=1).stdout
    )
    assert "log entry 7" in imported("rebuild", status=1).stderr


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("DELETE FROM stored_events WHERE {position} = 5", "log entry 5 is missing"),
        ("DELETE FROM stored_events WHERE {position} > 30", "log entry 31 is missing"),
        ("UPDATE stored_events SET topic = 'mask.drawn' WHERE {position} = 3", "log entry 3 "),
        (
            "UPDATE stations SET state = replace(state, '40.', '41.') WHERE id = 'XX.S0'",
            "stations row XX.S0 differs",
        ),
        ("DELETE FROM stations WHERE id = 'XX.S3'", "stations row XX.S3 differs"),
        (
            "UPDATE stations SET valid_to = 900 WHERE id = 'XX.S4' AND version = 2",
            "stations row XX.S4 differs",
        ),
    ],
)
def test_verify_names_other_tampering(imported, store, statement, message):
    sql(store, statement)
    assert message in imported("verify", status=1).stdout


@pytest.mark.parametrize(
    "statement",
    ["UPDATE progress SET position = 9999", "UPDATE stations SET state = 'x'", "DROP TABLE suppliers"],
)
def test_rebuild_mends_damaged_read_models(imported, store, statement):
    listed = imported.rows("stations")
    sql(store, statement)
    imported("verify", status=1)
    imported("rebuild")
    imported("verify")
    assert imported.rows("stations") == listed


@on_sqlite
def test_an_altered_archive_object_is_named_never_used_and_mended_by_importing(imported, store, network):
    segment = next(store.view().each(SEGMENTS, SEGMENTS.c.channel == "XX.S1..HHZ"))
    path = store.archive.path(segment.sha256)
    path.chmod(0o644)
    path.write_bytes(path.read_bytes()[:-1] + b"!")
    assert f"{segment.sha256} was altered" in imported("verify", status=1).stdout
    failed = imported("run", network / "stations.csv", status=1)
    assert "failed for XX.S1 from 2024-03-01T00:00:00" in failed.stderr
    assert {row["station"] for row in imported.rows("detections")} == {
        f"XX.S{n}" for n in (0, 2, 3, 4, 5, 6, 7)
    }

    small_network.assert_both_found(imported.rows("run", network))
    assert imported.rows("detections", "--station", "s1")
    imported("verify")


@on_sqlite
def test_history_leads_from_an_event_to_its_raw_data(processed):
    def first_entry(object_id):
        return json.loads(processed("history", object_id, "--format", "json").stdout)[0]

    formed = first_entry(processed.rows("events")[0]["event_id"])
    assert (formed["type"], formed["actor"], formed["stage"]) == (
        "event.formed",
        "processor:association",
        "Auto Network",
    )
    making = first_entry(formed["data"]["hypothesis"]["making"]["inputs"][0])["data"]["making"]
    assert first_entry(making["parameters"][0])["data"]["parameters"]["values"]["bands_hz"] == [[5, 20]]
    assert first_entry(making["inputs"][0])["cause"] == "import of waveforms.mseed"
    assert "nothing has the id" in processed("history", "evt-0", status=1).stderr
