"""Shorthands for declaring and filling GraphQL fields."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import strawberry

from seisledger.domain.access import Permission

Mirror = TypeVar("Mirror")
Resolver = TypeVar("Resolver", bound=Callable[..., Any])


def described(description: str, *, subscription: bool = False) -> Callable[[Resolver], Resolver]:
    """`strawberry.field` as a decorator that keeps the resolver's type."""
    field = strawberry.field(description=description, is_subscription=subscription)
    return cast("Callable[[Resolver], Resolver]", field)


def allowed(
    permission: Permission, description: str | None = None, *, subscription: bool = False
) -> Callable[[Resolver], Resolver]:
    """A query, mutation or subscription, with the permission that it needs; guard.py enforces it."""
    field = strawberry.field(
        description=description, is_subscription=subscription, metadata={"permission": permission}
    )
    return cast("Callable[[Resolver], Resolver]", field)


def mirror(cls: type[Mirror], value: object, /, **given: Any) -> Mirror:
    """From the domain value of the same shape: fields not given are copied, `time` from `time_ns`."""
    for name in _given_fields(cast(type, cls)):
        if name not in given:
            given[name] = getattr(value, name if hasattr(value, name) else f"{name}_ns")
    return cls(**given)


@cache
def _given_fields(cls: type) -> list[str]:
    return [name for name, field in vars(cls)["__dataclass_fields__"].items() if field.init]
