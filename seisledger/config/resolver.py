"""GMS's rules for choosing among options and expanding `$ref`s."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from seisledger.config.options import Option, Selectors, parse_option
from seisledger.domain.configuration import Options
from seisledger.domain.errors import NotFound, Refusal

ENVIRONMENT = "global.environment"
"""Its parameters are, for each configuration's name, values that go before all of that one's options."""

_REFERENCE = "$ref="
# References that each name the next several times would otherwise grow without bound.
_MOST_REFERENCES = 1000


class Resolver:
    def __init__(self, configurations: Mapping[str, Options]) -> None:
        self._options = {name: _parse(name, options) for name, options in configurations.items() if options}
        self._overrides: dict[str, Option] = {}
        for option in self.options(ENVIRONMENT):
            for name, values in option.parameters.items():
                if not isinstance(values, dict) or name == ENVIRONMENT:
                    raise Refusal(
                        f"configuration {ENVIRONMENT}: {name} needs parameters of another configuration"
                    )
                self._override(name, values)

    def _override(self, name: str, values: Mapping[str, Any]) -> None:
        """`outer.inner` changes a key within `outer` wherever that is given."""
        whole = {key: value for key, value in values.items() if "." not in key}
        self._overrides[name] = Option("environment", False, (), whole)
        options = self._options.setdefault(name, [])
        for path in values.keys() - whole:
            outer, _, inner = path.partition(".")
            for index, option in enumerate(options):
                given = option.parameters.get(outer)
                # A variable may move a port, but never opens one.
                if isinstance(given, dict) and (inner != "port" or given.get(inner) is not None):
                    parameters = {**option.parameters, outer: {**given, inner: values[path]}}
                    options[index] = option._replace(parameters=parameters)

    def names(self) -> list[str]:
        return sorted(self._options)

    def options(self, name: str) -> Sequence[Option]:
        return self._options.get(name, ())

    def winners(self, name: str, selectors: Selectors) -> list[Option]:
        """The best matching default option, the best other one, and the environment's; any may be absent."""
        matching = [option for option in self.options(name) if option.matches(selectors)]
        classes = ([o for o in matching if o.is_default], [o for o in matching if not o.is_default])
        best = [_best(name, options) for options in classes if options]
        return [*best, self._overrides[name]] if name in self._overrides else best

    def resolve(self, name: str, selectors: Selectors) -> dict[str, Any]:
        return self._resolve(name, selectors, (), [])

    def expand(self, name: str, option: Option) -> dict[str, Any]:
        """An option's parameters with their references replaced."""
        expanded: dict[str, Any] = self._expand(option.parameters, (name,), [])
        return expanded

    def _resolve(
        self, name: str, selectors: Selectors, path: tuple[str, ...], seen: list[str]
    ) -> dict[str, Any]:
        if name not in self._options:
            raise NotFound(f"there is no configuration named {name}")
        winners = self.winners(name, selectors)
        if not winners:
            given = ", ".join(f"{key}={value}" for key, value in selectors.items()) or "no selectors"
            raise NotFound(f"configuration {name} has no option for {given}, and no default")
        parameters: dict[str, Any] = {}
        for option in winners:
            parameters |= self._expand(option.parameters, (*path, name), seen)
        return parameters

    def _expand(self, value: Any, path: tuple[str, ...], seen: list[str]) -> Any:
        if isinstance(value, list):
            return [self._expand(item, path, seen) for item in value]
        if not isinstance(value, dict):
            return value
        expanded: dict[str, Any] = {}
        for key in sorted(key for key in value if key.startswith(_REFERENCE)):
            expanded |= self._follow(key.removeprefix(_REFERENCE), value[key], path, seen)
        own = {key: item for key, item in value.items() if not key.startswith(_REFERENCE)}
        return expanded | {key: self._expand(item, path, seen) for key, item in own.items()}

    def _follow(self, target: str, written: Any, path: tuple[str, ...], seen: list[str]) -> dict[str, Any]:
        where = f"configuration {path[-1]}: $ref={target}"
        seen.append(target)
        if not target.startswith("global"):
            raise Refusal(f"{where} must name a configuration that starts with 'global'")
        if target in path:
            raise Refusal(f"{where} leads back to itself")
        if len(seen) > _MOST_REFERENCES:
            raise Refusal(f"{where} takes the expansion past {_MOST_REFERENCES} references")
        try:
            selectors = {selector["criterion"]: selector["value"] for selector in written}
        except (TypeError, KeyError):
            raise Refusal(f'{where} takes a list of {{"criterion", "value"}}') from None
        try:
            return self._resolve(target, selectors, path, seen)
        except NotFound as error:
            raise Refusal(f"{where}: {error}") from None


def references_in(value: Any) -> Iterator[str]:
    """The configurations that written options refer to."""
    if isinstance(value, dict):
        yield from (key.removeprefix(_REFERENCE) for key in value if key.startswith(_REFERENCE))
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from references_in(item)


def _parse(name: str, written: Options) -> list[Option]:
    options, priorities = [], dict[str, int]()
    for number, item in enumerate(written, 1):
        try:
            options.append(parse_option(item))
            for test in options[-1].constraints:
                if priorities.setdefault(test.criterion, test.priority) != test.priority:
                    raise ValueError(f"{test.criterion} has priority {priorities[test.criterion]} elsewhere")
        except ValueError as error:
            raise Refusal(f"configuration {name}, option {number}: {error}") from None
    return options


def _best(name: str, options: list[Option]) -> Option:
    most = max(len(option.constraints) for option in options)
    tied = [option for option in options if len(option.constraints) == most]
    if len(tied) == 1:
        return tied[0]
    priorities = [{test.priority for test in option.constraints} for option in tied]
    uses = Counter(priority for own in priorities for priority in own)
    telling = {p: option for option, own in zip(tied, priorities, strict=True) for p in own if uses[p] == 1}
    if not telling:
        names = " and ".join(option.name for option in tied)
        raise Refusal(f"configuration {name}: options {names} match equally well; change their constraints")
    return telling[max(telling)]
