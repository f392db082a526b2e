"""Configurations, and the parameter sets that were resolved from them."""

from typing import Any

from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.values import Making, Value

Options = tuple[dict[str, Any], ...]
"""GMS configuration options as plain JSON."""


class ConfigurationRecord(Value, frozen=True):
    id: str
    """The configuration's name."""
    options: Options
    reason: str


class Configuration(Aggregate[ConfigurationRecord]):
    TOPIC = "configuration"

    class Defined(FirstEvent):
        TOPIC = "configuration.defined"
        options: Options
        reason: str
        making: Making | None = None

        def evolve(self, state: None) -> ConfigurationRecord:
            return ConfigurationRecord(object_id(self), self.options, self.reason)

    class Replaced(DomainEvent):
        TOPIC = "configuration.replaced"
        options: Options
        reason: str
        making: Making | None = None

        def evolve(self, state: ConfigurationRecord) -> ConfigurationRecord:
            return ConfigurationRecord(state.id, self.options, self.reason)


class ParameterRecord(Value, frozen=True):
    """Every parameter of a plugin as it ran, defaults included. Results refer to it by id."""

    id: str
    plugin: str
    """`step:name:version`"""
    values: dict[str, Any]


class ParameterSet(Aggregate[ParameterRecord]):
    TOPIC = "parameters"

    class Recorded(FirstEvent):
        TOPIC = "parameters.recorded"
        parameters: ParameterRecord

        def evolve(self, state: None) -> ParameterRecord:
            return self.parameters
