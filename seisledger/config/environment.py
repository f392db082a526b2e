"""Settings from `GMS_CONFIG_*` environment variables, named by GMS's rule."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import msgspec

from seisledger.config.resolver import ENVIRONMENT, Resolver
from seisledger.config.sections import sections
from seisledger.config.soh_schema import GMS_CONFIGURATIONS
from seisledger.config.steps import DEFAULT_PLUGINS, default_option, plugin_class
from seisledger.domain.configuration import Options
from seisledger.domain.errors import Refusal

PREFIX = "GMS_CONFIG_"
PORT_VARIABLE = "GMS_CONFIG_PORT"


class _Setting(NamedTuple):
    configuration: str
    path: str
    """A key, or keys within keys with dots between."""
    factor: int = 1


# Those of GMS's system settings that mean something here.
_GMS_SETTINGS = {
    "connman.connection-manager-well-known-port": _Setting("acquisition", "cd11.port"),
    "cd11-dataconsumer-baseport": _Setting("acquisition", "cd11.data_port"),
    "osd-ttl-worker.StationSoh.timeToLive": _Setting("soh", "keep_trends_s", 3600),
}


class Overrides(NamedTuple):
    options: Options
    """Of the configuration `ENVIRONMENT`."""
    used: list[str]
    ignored: list[str]


def variable_of(setting: str) -> str:
    return PREFIX + setting.upper().replace("-", "_").replace(".", "__")


def overrides_in(environment: Mapping[str, str], configurations: Mapping[str, Options]) -> Overrides:
    given = {
        name: text for name, text in environment.items() if name.startswith(PREFIX) and name != PORT_VARIABLE
    }
    if not given:
        return Overrides((), [], [])
    known = {variable_of(f"{own.configuration}.{own.path}"): own for own in _settings(configurations)}
    known |= {
        variable_of(name): own for name, own in _GMS_SETTINGS.items() if own.configuration in sections()
    }
    parameters: dict[str, dict[str, Any]] = {}
    for name in (used := sorted(given.keys() & known.keys())):
        configuration, path, factor = known[name]
        value = _value(given[name])
        if factor != 1 and not isinstance(value, int):
            raise Refusal(f"{name} must be a whole number")
        parameters.setdefault(configuration, {})[path] = value * factor if factor != 1 else value
    return Overrides((default_option(parameters),) if used else (), used, sorted(given.keys() - known.keys()))


def _settings(configurations: Mapping[str, Options]) -> Iterator[_Setting]:
    resolver = Resolver({name: options for name, options in configurations.items() if name != ENVIRONMENT})
    for step, usual in DEFAULT_PLUGINS.items():
        chosen = (resolver.expand(step, option).get("plugin", usual) for option in resolver.options(step))
        for plugin in {usual, *chosen}:
            yield from (
                _Setting(step, key) for key in ("plugin", *plugin_class(step, plugin).__struct_fields__)
            )
    shapes = {name: named.shape for name, named in GMS_CONFIGURATIONS.items()}
    for name, shape in (shapes | {name: section.parameters for name, section in sections().items()}).items():
        yield from (_Setting(name, path) for path in _paths(msgspec.inspect.type_info(shape), depth=2))


def _paths(shape: msgspec.inspect.Type, depth: int) -> Iterator[str]:
    if isinstance(shape, msgspec.inspect.UnionType):
        for alternative in shape.types:
            yield from _paths(alternative, depth)
    elif isinstance(shape, msgspec.inspect.StructType) and depth:
        for field in shape.fields:
            yield field.encode_name
            yield from (f"{field.encode_name}.{inner}" for inner in _paths(field.type, depth - 1))


def _value(text: str) -> Any:
    """JSON, or else plain text such as PT5M."""
    try:
        return json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text
