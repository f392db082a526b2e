"""Telling a database that is away from work that is at fault."""

from eventsourcing.persistence import PersistenceError

# SQLSTATE: connection, resources, shutdown, a read-only standby, a timed-out transaction, credentials.
_AWAY = ("08", "53", "57P", "25006", "25P03", "28")


class Outage(PersistenceError):
    """The same work may well succeed later, or in another process."""


def outage_in(error: BaseException | None) -> str | None:
    """The cause in one line, if the error comes from an outage."""
    while error is not None:
        if isinstance(error, BaseExceptionGroup):
            return next(filter(None, map(outage_in, error.exceptions)), None)
        if isinstance(error, Outage):
            return str(error)
        # psycopg is optional, so it is not imported.
        if type(error).__module__.startswith("psycopg"):
            state = getattr(error, "sqlstate", None)
            names = {kind.__name__ for kind in type(error).__mro__}
            if state.startswith(_AWAY) if state else names & {"OperationalError", "InterfaceError"}:
                return f"the database is away: {first_line(error)}"
        error = error.__cause__
    return None


def first_line(error: BaseException) -> str:
    return " ".join(str(error).partition("\n")[0].split()) or type(error).__name__
