import pytest

from seisledger.domain.bulletins import ListedEvent
from seisledger.domain.errors import Refusal
from seisledger.domain.time import parse_iso
from seisledger.formats.bulletin_files import read_bulletin

EVENT = ListedEvent("a1", parse_iso("2016-10-14T08:30:05.25"), 42.5, -13.25, 7.5, 2.1, "ML")


@pytest.mark.parametrize(
    "content",
    [
        b"event_id,time,latitude,longitude,depth_km,magnitude,magnitude_type\n"
        b"a1,2016-10-14T08:30:05.25Z,42.5,-13.25,7.5,2.1,ML",
        b"time,latitude,longitude,depth,mag,magType,id,place\n"
        b'2016-10-14T08:30:05.250Z,42.5,346.75,7.5,2.1,ML,a1,"at sea, far"',
        b"#EventID|Time|Latitude|Longitude|Depth/km|MagType|Magnitude\na1|2016-10-14T08:30:05.25|42.5|-13.25|7.5|ML|2.1",
        "October\r\n\r\nEvent;Date;Origin Time;Lat;Lon;Depth (m);Mag;Mag Type\r\n"
        "a1;14.10.2016;08:30:05,25;42,5 N;13,25 W;7500;2,1;ML\r\n;;;;;;;\r\n".encode("utf-16"),
    ],
)
def test_catalogues_as_they_are_saved(tmp_path, content):
    (tmp_path / "events").write_bytes(content)
    assert read_bulletin(tmp_path / "events") == [EVENT]


def test_a_bad_row_is_named_and_a_table_may_be_empty(tmp_path, caplog):
    (tmp_path / "events").write_text(
        "time,lat,lon,mag\n2016-10-14T08:30:05Z,95,13,2\n2016-10-14T09:30:05Z,,,-999"
    )
    assert read_bulletin(tmp_path / "events") == [ListedEvent("line 3", parse_iso("2016-10-14T09:30:05"))]
    assert "line 2: the row was left out: latitude 95" in caplog.text
    (tmp_path / "events").write_text("event_id,time,latitude,longitude\n")
    assert read_bulletin(tmp_path / "events") == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("station,latitude,longitude\nA,1,2", "not a bulletin"),
        ("time,lat,lon\n01/02/2016 08:30:05,1,2", "day or the month"),
        ('[{"time": "2016-10-14"}]', "event_id"),
    ],
)
def test_what_is_no_bulletin_is_refused(tmp_path, content, message):
    (tmp_path / "events").write_text(content)
    with pytest.raises(Refusal, match=message):
        read_bulletin(tmp_path / "events")
