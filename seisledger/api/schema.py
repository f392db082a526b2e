"""The GraphQL schema, put together from what the modules of the API declare."""

from functools import cache
from typing import Any

import strawberry
from graphql import GraphQLError
from strawberry.schema.config import StrawberryConfig
from strawberry.tools import merge_types

from seisledger.api.errors import label
from seisledger.api.guard import guard
from seisledger.api.limits import Limits
from seisledger.api.scalars import SCALARS
from seisledger.domain.discovery import declared


class _Schema(strawberry.Schema):
    def process_errors(self, errors: list[GraphQLError], execution_context: Any = None) -> None:
        for error in errors:
            label(error, execution_context and execution_context.context["session"])


def build(
    queries: tuple[type, ...], mutations: tuple[type, ...], subscriptions: tuple[type, ...]
) -> strawberry.Schema:
    built = _Schema(
        merge_types("Query", queries),
        merge_types("Mutation", mutations),
        merge_types("Subscription", subscriptions),
        config=StrawberryConfig(scalar_map=SCALARS),
        extensions=[Limits],
    )
    guard(built._schema)
    return built


@cache
def schema() -> strawberry.Schema:
    return build(*(declared("seisledger.api", name) for name in ("QUERIES", "MUTATIONS", "SUBSCRIPTIONS")))
