"""Add the read-only views that docs/python.md describes. To change one, a later revision makes it anew."""

from alembic import op

revision = "0010"
down_revision = "0009"

_OPEN = 2**62
_TYPES = {"text": "TEXT", "number": "DOUBLE PRECISION", "whole": "BIGINT", "flag": "BOOLEAN"}


class _Sqlite:
    entry = "CAST(state AS TEXT)"
    position = "rowid"

    def document(self, text: str) -> str:
        return text

    def value(self, document: str, path: str, kind: str) -> str:
        steps = "".join(f"[{step}]" if step.isdigit() else f".{step}" for step in path.split("."))
        return f"json_extract({document}, '${steps}')"

    def each(self, document: str, path: str, name: str) -> str:
        return f"json_each({document}, '$.{path}') AS {name}"

    def time(self, ns: str) -> str:
        # Division rounds towards zero, which is wrong before 1970 unless the remainder is taken off first.
        fraction = f"((({ns} + 500) % 1000000000 + 1000000000) % 1000000000)"
        seconds = f"strftime('%Y-%m-%dT%H:%M:%S', ({ns} + 500 - {fraction}) / 1000000000, 'unixepoch')"
        return f"{seconds} || printf('.%06dZ', {fraction} / 1000)"


class _Postgres:
    entry = "convert_from(state, 'UTF8')"
    position = "notification_id"

    def document(self, text: str) -> str:
        return f"CAST({text} AS json)"

    def value(self, document: str, path: str, kind: str) -> str:
        return f"CAST({document} #>> '{{{path.replace('.', ',')}}}' AS {_TYPES[kind]})"

    def each(self, document: str, path: str, name: str) -> str:
        return f"json_array_elements({document} #> '{{{path.replace('.', ',')}}}') AS {name}(value)"

    def time(self, ns: str) -> str:
        rest = f"floor(({ns} % 1000000000 + 500) / 1000.0)"
        return f"TIMESTAMPTZ 'epoch' + {ns} / 1000000000 * INTERVAL '1 second' + {rest} * INTERVAL '1 us'"


def upgrade() -> None:
    connection = op.get_bind()
    for name, query in _views(_Sqlite() if connection.dialect.name == "sqlite" else _Postgres()).items():
        connection.exec_driver_sql(
            f"CREATE VIEW {name} AS {query}", execution_options={"no_parameters": True}
        )


def _views(sql: _Sqlite | _Postgres) -> dict[str, str]:
    def rows(table: str, *columns: str) -> str:
        """Through a subquery, because PostgreSQL lets a plain view of one table be written to."""
        standing = " AND NOT rejected" if table in ("events", "detections", "masks") else ""
        listed = ", ".join(("id", *columns, f"{sql.document('state')} AS doc"))
        return f"(SELECT {listed} FROM {table} WHERE valid_to + 0 = {_OPEN}{standing}) AS r"

    def fields(document: str, kind: str, *paths: str) -> str:
        """Each is named after its last part, unless it is written `path name`."""
        named = ((path.split()[0], path.replace(" ", ".").rpartition(".")[2]) for path in paths)
        return ", ".join(f"{sql.value(document, path, kind)} AS {name}" for path, name in named)

    def flag(document: str, name: str, default: str) -> str:
        return f"coalesce({sql.value(document, name, 'flag')}, {default}) AS {name}"

    def epoch(document: str) -> str:
        bounds = (
            f"{sql.time(sql.value(document, f'{edge}_ns', 'whole'))} AS {edge}_time"
            for edge in ("start", "end")
        )
        stated, latitude = (
            sql.value(document, f"position.{n}", "number") for n in ("elevation_m", "latitude")
        )
        height = f"CASE WHEN {latitude} IS NOT NULL THEN coalesce({stated}, 0.0) END"
        place = fields(document, "number", "position.latitude", "position.longitude")
        return f"{', '.join(bounds)}, {place}, {height} AS elevation_m"

    location, ellipse = "hypothesis.finding.location", "hypothesis.finding.location.ellipses.0"
    span = f"{sql.time('start_ns')} AS start_time, {sql.time('end_ns')} AS end_time, start_ns, end_ns"
    return {
        "v_events": f"""
            SELECT id AS event_id, {sql.time("time_ns")} AS time, time_ns, latitude, longitude, depth_km,
              magnitude, {fields("doc", "text", "magnitudes.0.type magnitude_type", "hypothesis.analyst")},
              {fields("doc", "whole", "hypothesis.number hypothesis")},
              {fields("doc", "number", f"{location}.rms_s", f"{location}.azimuthal_gap_deg")},
              {fields("doc", "number", f"{ellipse}.semi_major_km", f"{ellipse}.semi_minor_km")},
              {fields("doc", "number", f"{ellipse}.strike_deg")}
            FROM {rows("events", "time_ns", "latitude", "longitude", "depth_km", "magnitude")}
            WHERE latitude IS NOT NULL""",
        "v_arrivals": f"""
            SELECT r.id AS event_id, {fields("a.value", "text", "detection_id", "station", "phase")},
              {fields("a.value", "number", "distance_deg", "azimuth_deg", "time_residual_s")},
              {fields("a.value", "number", "azimuth_residual_deg", "slowness_residual_s_deg")},
              {flag("a.value", "time_defining", "FALSE")}, {flag("a.value", "azimuth_defining", "FALSE")},
              {flag("a.value", "slowness_defining", "FALSE")}
            FROM {rows("events")}, {sql.each("doc", "hypothesis.finding.associations", "a")}""",
        "v_magnitudes": f"""
            SELECT r.id AS event_id, {fields("m.value", "text", "type magnitude_type")},
              {fields("m.value", "number", "value magnitude", "uncertainty")}
            FROM {rows("events")}, {sql.each("doc", "magnitudes", "m")}""",
        "v_station_magnitudes": f"""
            SELECT r.id AS event_id, {fields("m.value", "text", "type magnitude_type")},
              {fields("s.value", "text", "station")},
              {fields("s.value", "number", "value magnitude", "amplitude_nm", "period_s", "distance_deg")},
              {flag("s.value", "defining", "TRUE")}, {flag("s.value", "upper_bound", "FALSE")}
            FROM {rows("events")}, {sql.each("doc", "magnitudes", "m")},
              {sql.each("m.value", "stations", "s")}""",
        "v_detections": f"""
            SELECT id AS detection_id, station, channel, phase, {sql.time("time_ns")} AS time, time_ns,
              {fields("doc", "number", "pick.time_sigma_s", "pick.azimuth_deg", "pick.slowness_s_deg")},
              {fields("doc", "number", "pick.snr", "pick.amplitude_nm", "pick.period_s")},
              {fields("doc", "text", "analyst")}
            FROM {rows("detections", "station", "channel", "phase", "time_ns")}""",
        "v_masks": f"""
            SELECT id AS mask_id, channel, kind, {span}, {fields("doc", "text", "rationale")}
            FROM {rows("masks", "channel", "kind", "start_ns", "end_ns")}""",
        "v_segments": f"""
            SELECT id AS segment_id, channel, {span}, {fields("doc", "number", "sample_rate_hz")},
              {fields("doc", "text", "format", "sha256")}
            FROM {rows("segments", "channel", "start_ns", "end_ns")}""",
        "v_stations": f"""
            SELECT r.id AS station, {fields("s.value", "text", "name")}, {epoch("s.value")}
            FROM {rows("stations")}, {sql.each("doc", "sites", "s")}""",
        "v_channels": f"""
            SELECT {fields("c.value", "text", "channel")}, r.id AS station, {epoch("c.value")},
              {fields("c.value", "number", "azimuth_deg", "dip_deg", "sample_rate_hz")},
              {fields("c.value", "text", "response.quantity")},
              {fields("c.value", "number", "response.sensitivity", "response.frequency_hz")}
            FROM {rows("stations")}, {sql.each("doc", "channels", "c")}""",
        "v_log": f"""
            SELECT position, {sql.time(sql.value("doc", "entry.recorded_ns", "whole"))} AS recorded, topic,
              substr(originator_id, length(topic) - length(ltrim(topic, 'abcdefghijklmnopqrstuvwxyz-')) + 2)
                AS object_id,
              {fields("doc", "text", "entry.actor", "entry.stage", "entry.cause", "hash")}
            FROM (
              SELECT {sql.position} AS position, topic, originator_id, {sql.document(sql.entry)} AS doc
              FROM stored_events WHERE topic NOT LIKE 'account.%' AND topic NOT LIKE 'receipt.%'
            ) AS r""",
    }
