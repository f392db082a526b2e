"""Puts a check before every root field of the schema. A field that states no permission is refused."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from graphql import GraphQLField, GraphQLObjectType, GraphQLResolveInfo, GraphQLSchema

from seisledger.api.context import Session
from seisledger.domain.access import Forbidden, Permission
from seisledger.domain.errors import Refusal

Resolve = Callable[..., Any]
_NOT_TEXT = re.compile(r"[\x00\ud800-\udfff]")


def guard(schema: GraphQLSchema) -> None:
    roots = schema.query_type, schema.mutation_type, schema.subscription_type
    for kind, field in _fields(schema):
        permission = stated_permission(field)
        if field.subscribe:
            field.subscribe = _checked(field.subscribe, permission)
        elif field.resolve and (kind in roots or permission):
            field.resolve = _checked(field.resolve, permission)


def stated_permission(field: GraphQLField) -> Permission | None:
    permission: Permission | None = field.extensions["strawberry-definition"].metadata.get("permission")
    return permission


def _fields(schema: GraphQLSchema) -> Iterator[tuple[GraphQLObjectType, GraphQLField]]:
    for name, kind in schema.type_map.items():
        if isinstance(kind, GraphQLObjectType) and not name.startswith("__"):
            yield from ((kind, field) for field in kind.fields.values())


def _checked(resolve: Resolve, permission: Permission | None) -> Resolve:
    def checked(source: Any, info: "GraphQLResolveInfo[Any]", /, **arguments: Any) -> Any:
        session: Session = info.context["session"]
        if permission is None:
            raise Forbidden(f"{info.field_name} has no access rule, so nobody may use it")
        session.principal.require(permission)
        _require_text(arguments)
        return resolve(source, info, **arguments)

    return checked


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
