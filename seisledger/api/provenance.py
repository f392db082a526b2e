"""GraphQL types for how things came about."""

import strawberry
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.fields import described, mirror
from seisledger.api.scalars import LogPosition, Time
from seisledger.domain import entries, values
from seisledger.domain.aggregate import DomainEvent, object_id
from seisledger.projections.history import data_of, summary_of
from seisledger.projections.models import PARAMETER_SETS
from seisledger.projections.restricted import WITHHELD
from seisledger.projections.view import View


@strawberry.type(description="Every parameter of a plugin as it ran.")
class ParameterSet:
    id: strawberry.ID
    plugin: str = strawberry.field(description="step:name:version")
    values: JSON


@strawberry.type(description="How an automatic result came about.")
class Making:
    plugins: list[str]
    position: LogPosition = strawberry.field(description="Where the log stood when the inputs were read.")
    configuration_version: LogPosition
    inputs: list[strawberry.ID] = strawberry.field(description="Waveform segments or detections.")
    masks: list[strawberry.ID]
    parameter_ids: strawberry.Private[tuple[str, ...]]
    view: strawberry.Private[View]

    @strawberry.field
    async def parameters(self, info: Info) -> list[ParameterSet]:
        found = [await session_of(info).stored(self.view, PARAMETER_SETS, key) for key in self.parameter_ids]
        return [mirror(ParameterSet, stored.record) for stored in found if stored]


def making_of(making: values.Making | None, view: View) -> Making | None:
    if making is None or making is WITHHELD:
        return None
    return mirror(Making, making, parameter_ids=making.parameters, view=view)


@strawberry.type
class LogEntry:
    position: LogPosition
    recorded: Time
    type: str = strawberry.field(description="Such as event.formed or mask.rejected.")
    object_id: strawberry.ID
    version: int
    actor: str
    cause: str
    stage: str | None
    hash: str
    event: strawberry.Private[DomainEvent]

    @strawberry.field
    def summary(self) -> str:
        return summary_of(self.event)

    @described("The entry's fields as stored; times are nanoseconds since 1970.")
    def data(self) -> JSON:
        return JSON(data_of(self.event))


def entry_of(entry: entries.LogEntry) -> LogEntry:
    event = entry.event
    identity = {"type": event.TOPIC, "object_id": object_id(event), "version": event.originator_version}
    return mirror(LogEntry, entry, **identity, **entry.author._asdict())
