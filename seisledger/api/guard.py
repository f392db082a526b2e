"""Puts the checks before the fields of the finished schema, so that no field can forget them.

A root field needs the permission that it states, and is refused if it states none. Below the root, a field
that takes `info` can reach the whole store, and so needs READ unless it states otherwise.
"""

import asyncio
import hashlib
import re
from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import aclosing, nullcontext
from typing import Any

import msgspec
from graphql import GraphQLArgument, GraphQLField, GraphQLObjectType, GraphQLSchema, GraphQLString
from strawberry.types.field import StrawberryField
from strawberry.utils.await_maybe import await_maybe

from seisledger.api.context import Keyed, Session, keyed
from seisledger.commands.idempotency import Request
from seisledger.domain.access import Forbidden, Permission
from seisledger.domain.errors import Refusal

RECHECK_S = 5.0
"""How soon a silent subscription notices that its token has gone. Each message is checked as it goes."""

Resolve = Callable[..., Any]
_NOT_TEXT = re.compile(r"[\x00\ud800-\udfff]")
_KEY = "idempotencyKey"
_KEY_HELP = "Any text of your own. A repeat with the same key changes nothing and gives the first outcome."


def guard(schema: GraphQLSchema) -> None:
    for kind, field in _fields(schema):
        declared: StrawberryField = field.extensions["strawberry-definition"]
        permission: Permission | None = declared.metadata.get("permission")
        assert field.resolve
        if kind is schema.subscription_type:
            field.subscribe = _watched(_checked(field.subscribe or field.resolve, permission))
        elif kind is schema.mutation_type:
            field.args[_KEY] = GraphQLArgument(GraphQLString, description=_KEY_HELP)
            field.resolve = _checked(_idempotent(field.resolve), permission)
        elif kind is schema.query_type or permission:
            field.resolve = _checked(field.resolve, permission)
        elif declared.base_resolver and declared.base_resolver.info_parameter:
            field.resolve = _checked(field.resolve, Permission.READ)
        elif field.args:
            field.resolve = _checked(field.resolve, Permission.LOG_IN)


def _fields(schema: GraphQLSchema) -> Iterator[tuple[GraphQLObjectType, GraphQLField]]:
    for name, kind in schema.type_map.items():
        if isinstance(kind, GraphQLObjectType) and not name.startswith("__"):
            yield from ((kind, field) for field in kind.fields.values())


def _checked(resolve: Resolve, permission: Permission | None) -> Resolve:
    def checked(source: Any, info: Any, /, **arguments: Any) -> Any:
        if permission is None:
            raise Forbidden(f"{info.field_name} has no access rule, so nobody may use it")
        info.context["session"].require(permission)
        _require_text(arguments)
        return resolve(source, info, **arguments)

    return checked


def _idempotent(resolve: Resolve) -> Resolve:
    async def once(source: Any, info: Any, /, **arguments: Any) -> Any:
        key = arguments.pop(_KEY, None)
        request = None if key is None else Request(key, _fingerprint(info.field_name, arguments))
        before = keyed.set(request and Keyed(request))
        try:
            return await await_maybe(resolve(source, info, **arguments))
        finally:
            keyed.reset(before)

    return once


def _fingerprint(field: str, arguments: dict[str, Any]) -> str:
    """It goes into the log, where even the hash of a password must not be."""
    shown = {name: value for name, value in arguments.items() if "password" not in name.lower()}
    return hashlib.sha256(msgspec.json.encode((field, shown), order="sorted")).hexdigest()


def _watched(subscribe: Resolve) -> Resolve:
    async def watched(source: Any, info: Any, /, **arguments: Any) -> AsyncGenerator[Any, None]:
        messages = await await_maybe(subscribe(source, info, **arguments))
        return _while_entitled(info.context["session"], messages)

    return watched


async def _while_entitled(session: Session, messages: AsyncGenerator[Any, None]) -> AsyncGenerator[Any, None]:
    """Ends at any change of rights: a message may have been made under the earlier ones."""
    entitled, caller = session.principal, session.caller

    async def recheck() -> None:
        await session.refresh()
        if session.principal != entitled:
            session.require(Permission.OWN_ACCOUNT)
            raise Forbidden(f"the rights of {entitled.actor} have changed; subscribe again")

    with caller.gate.subscription(entitled, caller) if caller else nullcontext():
        async with aclosing(messages):
            while True:
                coming = asyncio.ensure_future(anext(messages))
                try:
                    while not coming.done():
                        await asyncio.wait([coming], timeout=RECHECK_S)
                        await recheck()
                finally:
                    coming.cancel()
                    await asyncio.gather(coming, return_exceptions=True)
                try:
                    message = coming.result()
                except StopAsyncIteration:
                    return
                yield message


def _require_text(arguments: dict[str, Any]) -> None:
    """PostgreSQL cannot hold NUL, and no database half a surrogate pair."""
    for name, given in arguments.items():
        waiting = [given]
        while waiting:
            value = waiting.pop()
            if isinstance(value, dict):
                waiting += [*value, *value.values()]
            elif isinstance(value, list):
                waiting += value
            elif isinstance(value, str) and _NOT_TEXT.search(value):
                raise Refusal(f"{name} holds NUL or another character that is not text")
