"""Finds what would go wrong with a configuration before it is stored."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from seisledger.config.options import Constraint, Option, Selectors, stray_keys
from seisledger.config.sections import sections
from seisledger.config.soh import Rules
from seisledger.config.soh_schema import GMS_CONFIGURATIONS
from seisledger.config.steps import (
    AUTOMATIC,
    CHANNEL_STEPS,
    SAVED_CHANNEL,
    Steps,
    example_of,
    spellings,
    step_of,
)
from seisledger.domain.configuration import Options
from seisledger.domain.errors import Refusal
from seisledger.science.recipes import parse_recipe

_UNNAMED = {"MonitorType": "OTHER", "StationGroupName": "OTHER", "sohValueType": "OTHER"}


def validate(configurations: Mapping[str, Options], changed: Iterable[str]) -> None:
    """Raises Refusal unless every reference resolves and each affected step and section can be built."""
    steps = Steps(configurations)
    resolver = steps.resolver
    for name in resolver.names():
        for option in resolver.options(name):
            resolver.expand(name, option)
    names = set(changed)
    if any(name.startswith("global") for name in names):
        names.update(resolver.names())
    for name in names:
        if name.startswith(SAVED_CHANNEL) and resolver.options(name):
            parse_recipe(resolver.resolve(name, {}))
    for name in sorted(names & GMS_CONFIGURATIONS.keys()):
        Rules(resolver).check(name, _cases(resolver.options(name)))
    for step in sorted({step for name in names if (step := step_of(name))} | (names & sections().keys())):
        for written, option in zip(configurations.get(step, ()), resolver.options(step), strict=True):
            if stray := stray_keys(written):
                raise Refusal(
                    f"configuration {step}, option {option.name}: the key {stray[0]} has no meaning there"
                )
            _require_selectable(step, option)
        for selectors in _cases([*resolver.options(step), *resolver.options(AUTOMATIC + step)]):
            if section := sections().get(step):
                section.on_load(section.resolve(resolver, selectors))
            else:
                steps.resolve(step, selectors)


def _require_selectable(step: str, option: Option) -> None:
    """A misspelt criterion or code would silently never match."""
    for test in option.constraints:
        test.passes(example_of(step, test.criterion))
        if test.type == "STRING" and (lower := [value for value in test.values if value != value.upper()]):
            raise Refusal(
                f"configuration {step}, option {option.name}: write {lower[0]} as {lower[0].upper()}"
            )


def _cases(options: Sequence[Option]) -> Iterator[Selectors]:
    """Selectors that reach each option, and each pair of options that can match together."""
    yield {}
    singles = [option.constraints for option in options]
    for tests in (*singles, *(first + second for first, second in combinations(singles, 2))):
        selectors = {test.criterion: _passing(test.criterion, tests) for test in tests}
        if None not in selectors.values():
            yield selectors


def _passing(criterion: str, tests: Sequence[Constraint]) -> Any:
    own = [test for test in tests if test.criterion == criterion]
    candidates = [spellings(criterion, value) for test in own for value in test.values]
    candidates.append(_UNNAMED.get(criterion) or example_of(CHANNEL_STEPS[0], criterion))
    return next((value for value in candidates if all(test.passes(value) for test in own)), None)
