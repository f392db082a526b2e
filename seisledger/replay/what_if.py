"""How a replay's configuration differs from the recorded one."""

import json
import re
from collections.abc import Mapping
from decimal import Decimal
from types import MappingProxyType
from typing import Any, NamedTuple

from seisledger.config.options import parse_option
from seisledger.config.sections import sections
from seisledger.config.steps import AUTOMATIC, DEFAULT_PLUGINS, default_option, is_used
from seisledger.config.validation import validate
from seisledger.domain.configuration import Options
from seisledger.domain.errors import Refusal

MOST_VALUES = 100
_NUMBER = r"\s*(-?[0-9]{1,15}(?:\.[0-9]{1,15})?)\s*"


class WhatIf(NamedTuple):
    configurations: Mapping[str, Options] = MappingProxyType({})
    """Each stands in for the recorded configuration of its name, throughout."""
    parameters: Mapping[str, Any] = MappingProxyType({})
    """By `CONFIGURATION.PARAMETER`. Each holds for every station; the others stay as recorded."""

    @property
    def names(self) -> list[str]:
        return sorted({*self.configurations, *(key.rpartition(".")[0] for key in self.parameters)})

    def with_parameter(self, key: str, value: Any) -> "WhatIf":
        return self._replace(parameters={**self.parameters, key: value})

    def in_place_of(self, name: str, recorded: Options) -> Options:
        options = self.configurations.get(name, recorded)
        own = {
            key.rpartition(".")[2]: v for key, v in self.parameters.items() if key.rpartition(".")[0] == name
        }
        if own and not any(
            (parsed := parse_option(o)).is_default and not parsed.constraints for o in options
        ):
            options = (default_option({}), *options)
        return tuple(option | {"parameters": option["parameters"] | own} for option in options)

    def check(self, recorded: Mapping[str, Options]) -> None:
        """Raises Refusal unless it can be used on top of the recorded configuration."""
        for key in self.parameters:
            if not is_used(key.rpartition(".")[0]):
                known = ", ".join([*DEFAULT_PLUGINS, *sections()])
                raise Refusal(f"{key!r} is not like detection.threshold; begin it with one of {known}")
        for name in self.names:
            if name.startswith(AUTOMATIC):
                raise Refusal(
                    f"{name} is Seisledger's own choice; override it in {name.removeprefix(AUTOMATIC)}"
                )
        if self.configurations and not any(map(is_used, self.configurations)):
            raise Refusal(
                f"no step reads {', '.join(self.configurations)}; name the file like detection.json"
            )
        changed = {name: self.in_place_of(name, recorded.get(name, ())) for name in self.names}
        if changed:
            validate({**recorded, **changed}, changed)

    def __str__(self) -> str:
        replaced = (f"another {name}" for name in self.configurations)
        return ", ".join(
            [*replaced, *(f"{key}={json.dumps(value)}" for key, value in self.parameters.items())]
        )


def parse_value(text: str) -> Any:
    """JSON, or else the text itself."""
    try:
        return json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text.strip()


def parse_values(text: str) -> list[Any]:
    """`4,5.5,8`, or `FIRST:LAST:STEP`. Raises ValueError."""
    if found := re.fullmatch(":".join([_NUMBER] * 3), text):
        first, last, step = map(Decimal, found.groups())
        if step <= 0 or last < first:
            raise ValueError("a range runs from FIRST up to LAST, in a STEP above zero")
        count = min(int((last - first) / step), MOST_VALUES) + 1
        values = [json.loads(f"{first + number * step:f}") for number in range(count)]
    elif re.fullmatch(f"{_NUMBER}:{_NUMBER}", text):
        raise ValueError("a range needs a step, as in 4:8:0.5")
    else:
        listed = parse_value(f"[{text}]")
        values = listed if isinstance(listed, list) else [parse_value(part) for part in text.split(",")]
    if not 0 < len(values) <= MOST_VALUES:
        raise ValueError(f"give 1 to {MOST_VALUES} values")
    return [value for place, value in enumerate(values) if value not in values[:place]]
