"""The GraphQL mutations. Each returns what it wrote; processing follows by itself."""

from functools import partial
from typing import Any

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.configuration import Configuration, configuration_of
from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed
from seisledger.api.qc import Mask, mask_of
from seisledger.api.queries import one
from seisledger.api.scalars import AsOf, Time
from seisledger.commands.configuration import load_configurations, restore_configurations
from seisledger.commands.qc import create_mask, modify_mask, reject_mask
from seisledger.domain import qc
from seisledger.domain.access import Permission
from seisledger.projections.models import CONFIGURATIONS, MASKS


@strawberry.type
class Mutation:
    @allowed(Permission.EDIT_MASKS)
    async def create_mask(
        self, info: Info, channel: str, start: Time, end: Time, rationale: str, kind: str = "analyst"
    ) -> Mask | None:
        command = partial(create_mask, mask=qc.Mask(channel, kind, start, end), rationale=rationale)
        return await one(info, MASKS, mask_of, await session_of(info).execute("createMask", command), None)

    @allowed(Permission.EDIT_MASKS, "With a version, it is refused if the mask has changed since.")
    async def modify_mask(
        self,
        info: Info,
        id: ID,
        rationale: str,
        start: Time | None = None,
        end: Time | None = None,
        kind: str | None = None,
        version: int | None = None,
    ) -> Mask | None:
        given = {"start_ns": start, "end_ns": end, "kind": kind}
        changes = {name: value for name, value in given.items() if value is not None}
        command = partial(modify_mask, mask_id=id, changes=changes, rationale=rationale, version=version)
        await session_of(info).execute("modifyMask", command)
        return await one(info, MASKS, mask_of, id, None)

    @allowed(Permission.EDIT_MASKS)
    async def reject_mask(
        self, info: Info, id: ID, rationale: str, version: int | None = None
    ) -> Mask | None:
        command = partial(reject_mask, mask_id=id, rationale=rationale, version=version)
        await session_of(info).execute("rejectMask", command)
        return await one(info, MASKS, mask_of, id, None)

    @allowed(Permission.CONFIGURE, "Replaces all options of a configuration; an empty list clears it.")
    async def set_configuration(
        self, info: Info, name: str, options: list[JSON], reason: str
    ) -> Configuration | None:
        written: Any = tuple(options)
        command = partial(load_configurations, configurations={name: written}, reason=reason)
        await session_of(info).execute("setConfiguration", command)
        return await one(info, CONFIGURATIONS, configuration_of, name, None)

    @allowed(Permission.CONFIGURE, "Puts one configuration, or all, back. Returns the names that changed.")
    async def restore_configuration(
        self, info: Info, as_of: AsOf, reason: str, name: str | None = None
    ) -> list[str]:
        past = await session_of(info).view(as_of)
        command = partial(restore_configurations, past=past, name=name, reason=reason)
        return await session_of(info).execute("restoreConfiguration", command)


MUTATIONS = (Mutation,)
