"""The processing steps: which plugin each uses, with which parameters."""

from collections.abc import Mapping
from functools import cache, lru_cache
from importlib.metadata import entry_points
from typing import Any, NamedTuple

import msgspec

from seisledger.config.options import Selectors
from seisledger.config.resolver import Resolver
from seisledger.config.sections import sections
from seisledger.config.soh_schema import GMS_CONFIGURATIONS
from seisledger.domain.configuration import Options, ParameterRecord
from seisledger.domain.errors import Refusal
from seisledger.domain.stations import is_hydrophone, station_of
from seisledger.domain.time import to_datetime
from seisledger.domain.values import derive_id
from seisledger.domain.waveforms import nominal_rate

DEFAULT_PLUGINS = {
    "qc": "standard",
    "masking": "by-kind",
    "filter": "none",
    "detection": "power",
    "measurement": "standard",
    "second-look": "predicted-times",
    "arrays": "listed",
    "array-detection": "plane-waves",
    "f-detector": "beams",
    "pmcc": "progressive",
    "prediction": "earth-1d",
    "association": "likelihood",
    "seeding": "predicted-times",
    "location": "least-squares",
    "relocation": "differences",
    "station-corrections": "medians",
    "magnitude": "standard",
    "noise": "octaves",
    "station-statistics": "likeliest",
    "capability": "station-count",
    "ps-ratio": "regional",
    "correlation": "network",
    "similarity": "stations",
    "moment-tensor": "regional",
}
ARRAY_STEPS = ("array-detection", "f-detector", "pmcc")
CHANNEL_STEPS = ("qc", "masking", "filter", "detection", "measurement", "noise", *ARRAY_STEPS)
"""The steps that are resolved with `channel_selectors`; the others take no selectors."""

SAVED_CHANNEL = "channel."
"""The prefix of a configuration whose parameters are a derived channel's recipe."""

AUTOMATIC, IMPORTED, LEARNED = "auto.", "imported.", "learned."
"""Prefixes of the configurations that lie beneath the user's, lowest first."""


class Step(NamedTuple):
    plugin: Any
    parameters: ParameterRecord


def channel_selectors(channel: str, sample_rate_hz: float, time_ns: int) -> Selectors:
    network, station, _, code = channel.split(".")
    return {
        "NetworkName": network,
        "StationName": (station, station_of(channel)),
        "ChannelName": (channel, code),
        "SampleRate": nominal_rate(sample_rate_hz),
        "Hydrophone": is_hydrophone(channel),
        "TimeOfDay": to_datetime(time_ns),
        "TimeOfYear": to_datetime(time_ns),
    }


def example_of(step: str, criterion: str) -> Any:
    """Some value of a criterion. Raises Refusal if the step is not resolved by it."""
    section = sections().get(step)
    by_channel = section.by_channel if section else step in CHANNEL_STEPS
    known = channel_selectors("XX.OTHER..HHZ", 100.0, 0) if by_channel else {}
    if criterion not in known:
        raise Refusal(
            f"{criterion} is not a criterion of {'the configuration' if section else 'the step'} {step}, "
            f"which has {', '.join(known) or 'none'}"
        )
    return known[criterion]


def spellings(criterion: str, value: Any) -> Any:
    """A full station or channel name also answers to its last part."""
    is_name = criterion in ("StationName", "ChannelName") and isinstance(value, str)
    return (value.upper(), value.upper().rpartition(".")[2]) if is_name else value


def _as_processing_selects(step: str, typed: Selectors) -> Selectors:
    for criterion in typed:
        example_of(step, criterion)
    channel = str(typed.get("ChannelName", ""))
    station = station_of(channel) if channel.count(".") == 3 else str(typed.get("StationName", ""))
    implied = {"StationName": station, "NetworkName": station.rpartition(".")[0].upper()}
    selectors = {criterion: value for criterion, value in implied.items() if value} | dict(typed)
    return {criterion: spellings(criterion, value) for criterion, value in selectors.items()}


def step_of(configuration: str) -> str | None:
    step = configuration.removeprefix(AUTOMATIC).removeprefix(IMPORTED).removeprefix(LEARNED)
    return step if step in DEFAULT_PLUGINS else None


def is_used(configuration: str) -> bool:
    """Whether anything reads it, or could through a reference."""
    is_named = step_of(configuration) is not None or configuration in (*sections(), *GMS_CONFIGURATIONS)
    return is_named or configuration.startswith(("global", SAVED_CHANNEL))


def default_option(parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {"name": "default", "constraints": [{"constraintType": "DEFAULT"}], "parameters": dict(parameters)}


class Steps:
    """The steps under one version of the configuration, with `trial` parameters by step laid on top."""

    def __init__(self, configurations: Mapping[str, Options], trial: Mapping[str, Any] | None = None) -> None:
        self._trial = trial or {}
        self.resolver = Resolver(configurations)
        self._resolved: dict[tuple[object, ...], Step] = {}

    def resolve(self, step: str, selectors: Selectors | None = None) -> Step:
        names = (AUTOMATIC + step, IMPORTED + step, LEARNED + step, step)
        winners = [
            (name, option) for name in names for option in self.resolver.winners(name, selectors or {})
        ]
        key = (step, *(id(option) for _, option in winners))
        if key not in self._resolved:
            own, beneath = dict[str, Any](), dict[str, Any]()
            for name, option in winners:
                (own if name == step else beneath).update(self.resolver.expand(name, option))
            self._resolved[key] = _step(step, own | self._trial.get(step, {}), beneath)
        return self._resolved[key]

    def get(self, name: str, selectors: Selectors) -> dict[str, Any]:
        """What a configuration resolves to; for a step or section, every parameter in effect."""
        if name in sections():
            typed = sections()[name].resolve(self.resolver, _as_processing_selects(name, selectors))
            return msgspec.json.decode(msgspec.json.encode(typed), type=dict[str, Any])
        if name not in DEFAULT_PLUGINS:
            return self.resolver.resolve(name, selectors)
        parameters = self.resolve(name, _as_processing_selects(name, selectors)).parameters
        return {"plugin": parameters.plugin.split(":")[1]} | parameters.values


def _step(step: str, own: dict[str, Any], beneath: dict[str, Any]) -> Step:
    name = str(own.pop("plugin", DEFAULT_PLUGINS[step]))
    fields = plugin_class(step, name).__struct_fields__
    if unknown := sorted(own.keys() - fields):
        raise Refusal(
            f"configuration {step}: {name} has no parameter {unknown[0]}; it has {', '.join(fields)}"
        )
    # What was chosen for the built-in plugin need not suit another.
    values = {key: value for key, value in beneath.items() if key in fields} | own
    return _instantiate(step, name, msgspec.json.encode(values, order="sorted"))


@lru_cache(maxsize=256)
def _instantiate(step: str, name: str, values: bytes) -> Step:
    """Cached, so that a plugin keeps its own tables for as long as its parameters stay the same."""
    try:
        plugin = msgspec.json.decode(values, type=plugin_class(step, name))
    except msgspec.ValidationError as error:
        raise Refusal(f"configuration {step}: {error}") from None
    label = f"{step}:{name}:{plugin.version}"
    resolved = msgspec.json.decode(msgspec.json.encode(plugin))
    return Step(plugin, ParameterRecord(derive_id("par", label, resolved), label, resolved))


@cache
def plugin_class(step: str, name: str) -> Any:
    installed = entry_points(group=f"seisledger.{step}")
    if name not in installed.names:
        raise Refusal(
            f"configuration {step}: no plugin {name}; installed: {', '.join(sorted(installed.names))}"
        )
    return installed[name].load()
