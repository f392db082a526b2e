"""The GraphQL schema, its limits, and what errors tell the client."""

import logging
from functools import cache
from typing import Any

import strawberry
from graphql import GraphQLError
from strawberry.extensions import MaxAliasesLimiter, MaxTokensLimiter, QueryDepthLimiter
from strawberry.schema.config import StrawberryConfig
from strawberry.tools import merge_types

from seisledger.api.guard import guard
from seisledger.api.scalars import SCALARS
from seisledger.domain.discovery import declared
from seisledger.domain.errors import Refusal

MAX_DEPTH = 10
MAX_ALIASES = 20
MAX_TOKENS = 20_000

_log = logging.getLogger(__name__)


class _Schema(strawberry.Schema):
    def process_errors(self, errors: list[GraphQLError], execution_context: Any = None) -> None:
        """Give each error a stable code. A fault of ours is logged, and its details stay out of the reply."""
        for error in errors:
            cause = error.original_error
            if isinstance(cause, Refusal):
                code = cause.code
            elif cause is None or isinstance(cause, GraphQLError):
                code = "BAD_REQUEST"
            else:
                _log.error("a GraphQL request failed at %s", error.path, exc_info=cause)
                code, error.message = "INTERNAL", "internal error; see the server's log"
            error.extensions = {**(error.extensions or {}), "code": code}
            if isinstance(cause, Refusal) and cause.details:
                error.extensions["details"] = dict(cause.details)


def _root(name: str, listed_as: str) -> type:
    """Each module of the API lists the classes that hold its root fields."""
    return merge_types(name, declared("seisledger.api", listed_as))


@cache
def schema() -> strawberry.Schema:
    built = _Schema(
        _root("Query", "QUERIES"),
        _root("Mutation", "MUTATIONS"),
        _root("Subscription", "SUBSCRIPTIONS"),
        config=StrawberryConfig(scalar_map=SCALARS),
        extensions=[
            lambda: QueryDepthLimiter(MAX_DEPTH),
            lambda: MaxAliasesLimiter(MAX_ALIASES),
            lambda: MaxTokensLimiter(MAX_TOKENS),
        ],
    )
    guard(built._schema)
    return built
