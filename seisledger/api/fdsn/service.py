"""What one of the FDSN services declares."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from seisledger.api.fdsn.parameters import Parameter
from seisledger.config.quotas import Quotas
from seisledger.domain.selections import Selection
from seisledger.infrastructure.archive import Archive
from seisledger.projections.store import Store
from seisledger.projections.view import View

XML, TEXT = "application/xml", "text/plain"


class Asked(NamedTuple):
    values: Mapping[str, Any]
    selections: Sequence[Selection]
    view: View
    """As far as the caller may see."""
    store: Store
    """For its archive and clock; read tables only through the view."""
    limits: Quotas
    require_bytes: Callable[[int], None]
    """Refuses a reply of that size if it would pass the caller's quota."""
    is_public: Callable[[str], bool]
    """Whether a station is open to everybody."""

    @property
    def archive(self) -> Archive:
        return self.store.archive


class Reply(NamedTuple):
    media_type: str
    parts: Iterable[bytes]
    """None at all if nothing was found."""
    file_name: str | None = None


class Method(NamedTuple):
    """It is served as `name`, and as `nameauth` for callers who must be asked for credentials."""

    name: str
    parameters: Sequence[Parameter]
    media_types: Sequence[str]
    answer: Callable[[Asked], Reply]
    selects_channels: bool = True
    """Only then can it be POSTed."""


class Service(NamedTuple):
    name: str
    version: str
    methods: Sequence[Method]
    listings: Mapping[str, Callable[[View], bytes]] = {}
    """Further resources, in XML."""
