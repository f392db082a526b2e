"""The configuration `quotas`: how much outside users may take in a day, and anybody in one FDSN request."""

from typing import Annotated

from msgspec import Meta, field

from seisledger.config.sections import Parameters, Section

Amount = Annotated[int, Meta(ge=0, le=10**18)]


class OwnQuota(Parameters, frozen=True):
    requests_per_day: Amount | None = None
    bytes_per_day: Amount | None = None


class Quotas(Parameters, frozen=True):
    requests_per_day: Amount = 30_000
    bytes_per_day: Amount = 4_000_000_000
    accounts: dict[str, OwnQuota] = field(default_factory=dict)
    """By name; `anonymous` stands for each address without a token."""
    waveform_bytes_per_request: Amount = 4_000_000_000
    events_per_request: Amount = 1_000_000
    """As text; in QuakeML a tenth of it, and with arrivals a fiftieth."""

    def of(self, actor: str) -> tuple[int, int]:
        """Requests and bytes."""
        own = self.accounts.get(actor.removeprefix("user:"), OwnQuota())
        return (
            self.requests_per_day if own.requests_per_day is None else own.requests_per_day,
            self.bytes_per_day if own.bytes_per_day is None else own.bytes_per_day,
        )


QUOTAS = Section("quotas", Quotas)
SECTIONS = (QUOTAS,)
