"""Which of the configurations that were loaded anything reads."""

from collections.abc import Iterable, Mapping

from seisledger.config.resolver import ENVIRONMENT, references_in
from seisledger.config.steps import is_used
from seisledger.domain.configuration import Options


def unused(names: Iterable[str], configurations: Mapping[str, Options]) -> list[str]:
    """A global is used if one that is used refers to it."""
    reached = [name for name in configurations if is_used(name) and not name.startswith("global")]
    for name in reached:
        reached += set(references_in(list(configurations.get(name, ())))).difference(reached)
    return [name for name in names if configurations.get(name) and name not in (*reached, ENVIRONMENT)]
