"""Every root field against every role and no token. The files in access_rules/ say who may use each."""

from itertools import count
from pathlib import Path

import pytest
import strawberry
from graphql import (
    get_named_type,
    get_nullable_type,
    is_enum_type,
    is_input_object_type,
    is_leaf_type,
    is_list_type,
    is_required_argument,
    is_required_input_field,
)

from seisledger.api import app
from seisledger.api.context import Info
from seisledger.api.fields import allowed
from seisledger.api.mutations import Mutation
from seisledger.api.schema import build, schema
from seisledger.api.subscriptions import Subscription
from seisledger.commands.accounts import add_account
from seisledger.commands.configuration import load_configurations
from seisledger.commands.qc import reject_mask
from seisledger.commands.work import execute
from seisledger.domain.access import Forbidden, Permission, Principal, Role, permissions_of
from seisledger.domain.entries import Author
from tests.served import embedded_store, serving

ROLES = ("analyst", "maintainer", "controller", "auditor", "external")
STAFF = ROLES[:3]
LITERALS = {
    "Int": "1",
    "Float": "1",
    "Boolean": "true",
    "Time": '"2024-03-01"',
    "JSON": "{}",
    "LogPosition": "0",
    "AsOf": "0",
}


def stated_rules():
    rules = {}
    for path in sorted(Path(__file__).with_name("access_rules").glob("*.txt")):
        for line in path.read_text().splitlines():
            if words := line.partition("#")[0].split():
                field, *who = words
                assert field not in rules, f"{path.name}: {field} has a rule already"
                assert set(who) <= {*ROLES, "staff", "anonymous"}, f"{path.name}: {line}"
                rules[field] = {role for word in who for role in (STAFF if word == "staff" else [word])}
    return rules


def root_fields():
    served = schema()._schema
    roots = {
        "query": served.query_type,
        "mutation": served.mutation_type,
        "subscription": served.subscription_type,
    }
    return [
        (operation, name, field) for operation, root in roots.items() for name, field in root.fields.items()
    ]


def literal(kind):
    kind = get_nullable_type(kind)
    if is_list_type(kind):
        return f"[{literal(kind.of_type)}]"
    if is_input_object_type(kind):
        return "{" + listed(kind.fields, is_required_input_field) + "}"
    return next(iter(kind.values)) if is_enum_type(kind) else LITERALS.get(kind.name, '"x"')


def listed(inputs, is_required):
    return " ".join(f"{name}: {literal(each.type)}" for name, each in inputs.items() if is_required(each))


def document(operation, name, field):
    """The least that is valid. Past the guard, it may well be refused for what it says."""
    arguments = listed(field.args, is_required_argument)
    selection = "" if is_leaf_type(get_named_type(field.type)) else "{ __typename }"
    return f"{operation} {{ {name}{f'({arguments})' if arguments else ''} {selection} }}"


def subscription_code(served, client, text):
    with client.socket() as socket:
        socket.start("asked", text)
        # One that is accepted may stay silent, so ask something else until it is counted or answered.
        for number in count():
            socket.start(str(number), "{ __typename }")
            operation, _, code = socket.next()
            if operation == "asked":
                return code
            if served.gate.open_subscriptions:
                return None
    return None


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with embedded_store(tmp_path_factory.mktemp("rules")) as store, serving(store) as served:
        yield served


def test_every_root_field_has_a_stated_rule():
    fields, rules = {name for _, name, _ in root_fields()}, stated_rules().keys()
    assert not fields - rules, "say who may use these, in tests/integration/access_rules/"
    assert not rules - fields, "these rules are for no field"


@pytest.mark.parametrize("who", [*ROLES, "anonymous"])
def test_each_field_admits_exactly_the_stated_roles(served, who, cheap_passwords):
    client = served.anonymous if who == "anonymous" else served.account(who, who)
    denial = "UNAUTHENTICATED" if who == "anonymous" else "FORBIDDEN"
    rules, head, wrong = stated_rules(), served.store.log.head(), {}
    for operation, name, field in sorted(root_fields(), key=lambda each: each[1] == "logout"):
        if name == "logout" and who not in STAFF:
            assert served.store.log.head() == head, "only staff change anything"
        text = document(operation, name, field)
        if operation == "subscription":
            code = subscription_code(served, client, text)
            served.wait_for_subscriptions(0)
        else:
            code = client.code(text)
        is_admitted = code not in ("UNAUTHENTICATED", "FORBIDDEN", "BAD_REQUEST", "INTERNAL", "RATE_LIMITED")
        if not (is_admitted if who in rules.get(name, ()) else code == denial):
            wrong[text] = code
    assert wrong == {}


def test_what_states_no_rule_is_refused(served, monkeypatch):
    @strawberry.type
    class Inner:
        plain: int = 1

        @strawberry.field
        def reaching(self, info: Info) -> int:
            return 2

    @strawberry.type
    class Query:
        @strawberry.field
        def forgotten(self) -> int:
            return 3

        @allowed(Permission.READ_RELEASED)
        def inner(self) -> Inner:
            return Inner()

    outside = served.account("outside", "external")
    monkeypatch.setattr(app, "schema", lambda: build((Query,), (Mutation,), (Subscription,)))
    with serving(served.store) as other:
        outside = other.client(outside.token)
        assert other.operator.code("{ forgotten }") == "FORBIDDEN"
        assert other.operator("{ inner { reaching } }") == {"reaching": 2}
        assert outside("{ inner { plain } }") == {"plain": 1}
        assert outside.code("{ inner { reaching } }") == "FORBIDDEN"


@pytest.mark.parametrize(
    "command",
    [
        lambda work: add_account(work, "eve", [Role.MAINTAINER]),
        lambda work: load_configurations(work, {"qc": ()}, "why"),
        lambda work: reject_mask(work, "mask-1", "why", None),
    ],
)
def test_commands_check_for_themselves(served, command):
    auditor = Principal("user:aud", permissions_of([Role.AUDITOR]))
    with pytest.raises(Forbidden):
        execute(served.store, Author(auditor.actor, "test"), command, auditor)
