"""Configurations that are not processing steps. A module of this package lists its own in `SECTIONS`."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Generic, TypeVar

import msgspec

from seisledger.config.options import Selectors
from seisledger.config.resolver import Resolver
from seisledger.domain.configuration import Options
from seisledger.domain.discovery import declared
from seisledger.domain.errors import Refusal


class Parameters(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Typed fields with defaults. A ValueError from `__post_init__` refuses the configuration."""


Typed = TypeVar("Typed", bound=Parameters)


class Section(Generic[Typed]):
    """With `by_channel`, options may be constrained by the criteria of `channel_selectors`.

    `on_load` may refuse what is being loaded, for a cause that must not make stored values unreadable later.
    """

    def __init__(
        self,
        name: str,
        parameters: type[Typed],
        by_channel: bool = False,
        on_load: Callable[[Typed], None] = lambda _: None,
    ) -> None:
        self.on_load = on_load
        self.name = name
        self.by_channel = by_channel
        self.parameters = parameters

    def of(self, configurations: Mapping[str, Options], selectors: Selectors | None = None) -> Typed:
        own = {
            name: options
            for name, options in configurations.items()
            if name == self.name or name.startswith("global")
        }
        return self.resolve(Resolver(own), selectors)

    def resolve(self, resolver: Resolver, selectors: Selectors | None = None) -> Typed:
        values: dict[str, Any] = {}
        for option in resolver.winners(self.name, selectors or {}):
            values |= resolver.expand(self.name, option)
        fields = self.parameters.__struct_encode_fields__
        if unknown := sorted(values.keys() - fields):
            raise Refusal(
                f"configuration {self.name} has no parameter {unknown[0]}; it has {', '.join(fields)}"
            )
        try:
            return msgspec.convert(values, self.parameters)
        except msgspec.ValidationError as error:
            raise Refusal(f"configuration {self.name}: {error}") from None


@cache
def sections() -> dict[str, Section[Any]]:
    return {section.name: section for section in declared("seisledger.config", "SECTIONS")}
