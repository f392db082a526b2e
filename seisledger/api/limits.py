"""Limits on a GraphQL document, checked before it is validated. Documents that passed are remembered."""

from collections import Counter
from collections.abc import AsyncIterator, Iterator, Mapping
from typing import Any

from cachetools import LRUCache
from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLError,
    GraphQLField,
    GraphQLSchema,
    InlineFragmentNode,
    OperationDefinitionNode,
    SelectionSetNode,
    VariableNode,
    get_named_type,
    get_nullable_type,
    is_introspection_type,
    is_list_type,
    value_from_ast_untyped,
)
from strawberry.extensions import SchemaExtension

from seisledger.api.context import Session
from seisledger.api.errors import BadRequest
from seisledger.api.paging import DEFAULT_PAGE, MAX_PAGE
from seisledger.domain.errors import Refusal

MAX_TOKENS = 20_000
LIMITS = {"depth": 10, "aliases": 20, "fields": 2000, "repeats": 20, "cost": 300_000}
_NAMES = {
    "depth": "levels",
    "aliases": "aliases",
    "fields": "fields and fragments",
    "repeats": "repeats of one field",
    "cost": "estimated values; ask for smaller pages or fewer fields",
}
_ASSUMED_LENGTH = 10
_SCHEMA_COST = LIMITS["cost"] // 3

# By the length of the text, which a parsed document's size follows.
_valid = LRUCache[str, tuple[DocumentNode, int]](500_000, getsizeof=lambda kept: kept[1])
_MAX_REMEMBERED = 20_000


class Limits(SchemaExtension):
    async def on_parse(self) -> AsyncIterator[None]:
        context = self.execution_context
        session: Session = context.context["session"]
        # Each operation on a WebSocket is a request of its own.
        if session.caller and session.caller.lasting:
            await session.refresh()
        is_known = not session.principal.is_anonymous
        context.parse_options["max_tokens"] = MAX_TOKENS if is_known else MAX_TOKENS // 10
        if isinstance(context.query, str) and (kept := _valid.get(context.query)):
            context.graphql_document = kept[0]
        yield

    def on_validate(self) -> Iterator[None]:
        context = self.execution_context
        text, document = context.query or "", context.graphql_document
        session: Session = context.context["session"]
        assert document
        try:
            if session.caller and session.caller.lasting:
                session.caller.gate.admit(session.principal, session.caller)
            measure(context.schema._schema, document, context.variables or {})
        except Refusal as refusal:
            context.pre_execution_errors = [GraphQLError(str(refusal), original_error=refusal)]
        else:
            if text in _valid:
                context.pre_execution_errors = []
        yield
        if not context.pre_execution_errors and len(text) <= _MAX_REMEMBERED:
            _valid[text] = document, len(text)


def measure(schema: GraphQLSchema, document: DocumentNode, variables: Mapping[str, Any]) -> None:
    """Raises BadRequest at the first limit passed. The document need not be valid."""
    fragments = [each for each in document.definitions if isinstance(each, FragmentDefinitionNode)]
    walk = _Walk(schema, {fragment.name.value: fragment for fragment in fragments})
    for number, operation in enumerate(document.definitions):
        if isinstance(operation, OperationDefinitionNode):
            defaults = {
                each.variable.name.value: value_from_ast_untyped(each.default_value)
                for each in operation.variable_definitions or ()
                if each.default_value
            }
            walk.variables, walk.cost = {**defaults, **variables}, 0
            walk.enter(
                operation.selection_set, schema.get_root_type(operation.operation), (str(number),), 1, None
            )
    # Validation would work through these too.
    for fragment in fragments:
        if id(fragment) not in walk.used:
            raise BadRequest(f"the fragment {fragment.name.value} is never used, or is defined twice")


class _Walk:
    """Fragments are followed where they are used. The limit on fields ends that, even for a cycle."""

    def __init__(self, schema: GraphQLSchema, fragments: Mapping[str, FragmentDefinitionNode]) -> None:
        self._schema, self._fragments = schema, fragments
        self._fields = self._aliases = 0
        self._repeats: Counter[tuple[str, ...]] = Counter()
        self.variables: Mapping[str, Any] = {}
        self.cost = 0
        self.used: set[int] = set()

    def enter(
        self, selections: SelectionSetNode, kind: Any, path: tuple[str, ...], times: int, page: int | None
    ) -> None:
        """`times` is how often these are resolved, and `page` the length of a list among them, if known."""
        waiting = [(selection, kind) for selection in selections.selections]
        while waiting:
            node, kind = waiting.pop()
            self._fields += 1
            _within("fields", self._fields)
            if isinstance(node, FieldNode):
                self._field(node, getattr(kind, "fields", {}).get(node.name.value), path, times, page)
                continue
            fragment = self._fragments.get(node.name.value) if isinstance(node, FragmentSpreadNode) else node
            if isinstance(fragment, FragmentDefinitionNode | InlineFragmentNode):
                self.used.add(id(fragment))
                condition = fragment.type_condition
                on = self._schema.get_type(condition.name.value) if condition else kind
                waiting += [(selection, on) for selection in fragment.selection_set.selections]

    def _field(
        self, node: FieldNode, field: Any, path: tuple[str, ...], times: int, page: int | None
    ) -> None:
        path = (*path, (node.alias or node.name).value)
        self._aliases += node.alias is not None
        self._repeats[path] += 1
        self.cost += _SCHEMA_COST if node.name.value == "__schema" else times
        _within("aliases", self._aliases)
        # Validation compares every pair of fields that have the same name.
        _within("repeats", self._repeats[path])
        _within("cost", self.cost)
        if node.selection_set is None:
            return
        if not isinstance(field, GraphQLField) or is_introspection_type(get_named_type(field.type)):
            # graphql-core limits the depth of introspection, and refuses unknown fields.
            self.enter(node.selection_set, None, path, 1, None)
            return
        _within("depth", len(path) - 1)
        first = self._first(node, field)
        if is_list_type(get_nullable_type(field.type)):
            length = next(known for known in (first, page, _ASSUMED_LENGTH) if known is not None)
            times, first = times * length, None
        self.enter(node.selection_set, get_named_type(field.type), path, times, first)

    def _first(self, node: FieldNode, field: GraphQLField) -> int | None:
        if "first" not in field.args:
            return None
        given = next((each.value for each in node.arguments or () if each.name.value == "first"), None)
        if isinstance(given, VariableNode):
            first = self.variables.get(given.name.value)
        else:
            first = given and value_from_ast_untyped(given)
        # A page size out of range is refused by the field, with a better message.
        return int(first) if isinstance(first, int | float) and 0 <= first <= MAX_PAGE else DEFAULT_PAGE


def _within(limit: str, found: int) -> None:
    if found > LIMITS[limit]:
        raise BadRequest(
            f"the request is past the limit of {LIMITS[limit]} {_NAMES[limit]}",
            {"limit": limit, "maximum": LIMITS[limit]},
        )
