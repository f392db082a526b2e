"""Standing subscriptions' addresses, secrets and progress. None of it is in the log."""

from typing import NamedTuple

from sqlalchemy import delete, false, insert, select

from seisledger.domain.subscriptions import SubscriptionRecord
from seisledger.projections.store import Store
from seisledger.projections.subjects.subscriptions import STANDING, deliveries, destinations, sending
from seisledger.projections.view import Condition, View, batches


class Destination(NamedTuple):
    address: str
    secret: str


class Progress(NamedTuple):
    position: int
    """Every change up to it has been told."""
    due_ns: int
    until: int | None = None
    """Where the message ends that has yet to get through."""
    failures: int = 0
    fault: str | None = None
    delivered_ns: int | None = None
    messages: int = 0


class Standing(NamedTuple):
    record: SubscriptionRecord
    destination: Destination | None
    """None in a store that was restored without its secrets."""
    progress: Progress


def standing(view: View, *where: Condition) -> list[Standing]:
    """Those that are not cancelled, the longest due first."""
    c, kept = STANDING.c, [deliveries.c[name] for name in Progress._fields]
    joined = STANDING.table.outerjoin(destinations, destinations.c.id == c.id)
    statement = (
        select(c.state, destinations.c.address, destinations.c.secret, *kept)
        .select_from(joined.outerjoin(deliveries, deliveries.c.id == c.id))
        .where(view.holds(STANDING.table), c.cancelled == false(), *where)
        .order_by(deliveries.c.position, c.valid_from)
    )
    found = []
    for state, address, secret, *progress in view.rows(statement):
        record, destination = STANDING.decode(state), Destination(address, secret) if address else None
        found.append(
            Standing(
                record, destination, Progress(record.after, 0) if progress[0] is None else Progress(*progress)
            )
        )
    return found


def begin(store: Store, record: SubscriptionRecord, destination: Destination) -> None:
    """A store without any subscription can have none from elsewhere, so it may send from now on."""
    progress = Progress(record.after, record.due_after(store.clock()))
    with store.database.writing() as connection:
        if not connection.scalar(select(STANDING.c.id).limit(1)):
            connection.execute(delete(sending))
            connection.execute(insert(sending).values(place=_place(store)))
        for table, row in ((destinations, destination), (deliveries, progress)):
            connection.execute(delete(table).where(table.c.id == record.id))
            connection.execute(insert(table).values(id=record.id, **row._asdict()))


def forget(store: Store, subscription_id: str) -> None:
    with store.database.writing() as connection:
        for table in (destinations, deliveries):
            connection.execute(delete(table).where(table.c.id == subscription_id))


def keep_progress(store: Store, reached: dict[str, Progress]) -> None:
    with store.database.writing() as connection:
        for batch in batches(reached):
            connection.execute(delete(deliveries).where(deliveries.c.id.in_(batch)))
            connection.execute(insert(deliveries), [{"id": key, **reached[key]._asdict()} for key in batch])


def is_sending(store: Store) -> bool:
    with store.database.engine.connect() as connection:
        return bool(connection.scalar(select(sending.c.place).where(sending.c.place == _place(store))))


def set_sending(store: Store, is_on: bool) -> None:
    with store.database.writing() as connection:
        connection.execute(delete(sending))
        if is_on:
            connection.execute(insert(sending).values(place=_place(store)))


def _place(store: Store) -> str:
    """A copy lies elsewhere."""
    url = store.database.engine.url
    database = "" if url.get_backend_name() == "sqlite" else f" {url.host}:{url.port}/{url.database}"
    return f"{store.archive.root.resolve()}{database}"
