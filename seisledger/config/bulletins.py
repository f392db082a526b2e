"""Which bulletins are issued, when, of which events, and who may read them."""

from typing import Annotated, Literal

from msgspec import Meta

from seisledger.config.sections import Parameters, Section
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.issues import bulletin_name
from seisledger.domain.screening import Category

STEP = "bulletins"
_HOUR_S = 3600
_Seconds = Annotated[int, Meta(ge=0, le=3660 * 86_400)]


class Series(Parameters, frozen=True):
    """One bulletin, of which there is an issue for each period that has events."""

    name: str
    of: Literal["automatic", "reviewed", "screened"] = "automatic"
    period_s: Annotated[int, Meta(ge=60, le=366 * 86_400)] = _HOUR_S
    delay_s: _Seconds = 0
    """From a period's end until it is due."""
    until_s: _Seconds | None = None
    """From a period's end until it is too old to be issued or revised unasked."""
    revise_after_s: _Seconds | None = 0
    """Under `serve`, the least time between revisions. With None only a controller revises."""
    on_request: bool = False
    released: bool = True
    replaces: tuple[str, ...] = ()
    """By default, outsiders no longer see those events of these bulletins that this one leaves out."""
    stage: str | None = None
    """The interactive stage that must have completed an event; by default whichever took it up last."""
    definition: bool | None = None
    """Whether events must meet the event definition criteria; by default all but automatic ones."""
    min_magnitude: float | None = None
    min_quality: float | None = None
    region: str | None = None
    categories: tuple[Category, ...] = tuple(each for each in Category if each != Category.SCREENED_OUT)
    """For a screened bulletin."""

    def __post_init__(self) -> None:
        try:
            if bulletin_name(self.name) != self.name:
                raise ValueError(f"write the name {self.name!r} as {bulletin_name(self.name)}")
        except Refusal as refusal:
            raise ValueError(str(refusal)) from None
        if self.until_s is not None and self.until_s <= self.delay_s:
            raise ValueError(f"until_s of {self.name} must be more than its delay_s")

    @property
    def is_automatic(self) -> bool:
        return self.of == "automatic"


_LISTS = ("SEL1", "SEL2", "SEL3")
_DEFAULTS = (
    Series("SEL1", period_s=600, delay_s=1200, until_s=4 * _HOUR_S, revise_after_s=None),
    Series("SEL2", delay_s=4 * _HOUR_S, until_s=6 * _HOUR_S, revise_after_s=None, replaces=_LISTS[:1]),
    Series("SEL3", delay_s=6 * _HOUR_S, revise_after_s=600, replaces=_LISTS[:2]),
    Series("REB", "reviewed", replaces=_LISTS),
    Series("SEB", "screened"),
)


class Bulletins(Parameters, frozen=True):
    bulletins: Annotated[tuple[Series, ...], Meta(max_length=20)] = _DEFAULTS
    released_third_parties: tuple[str, ...] = ("*",)
    """Names, or their beginnings followed by `*`."""

    def __post_init__(self) -> None:
        names = [series.name for series in self.bulletins]
        for index, series in enumerate(self.bulletins):
            if series.name in names[:index]:
                raise ValueError(f"the bulletin {series.name} appears twice")
            if unknown := set(series.replaces).difference(names[:index]):
                raise ValueError(f"{series.name} replaces {min(unknown)}, which must be listed before it")

    def named(self, text: str) -> Series:
        name = bulletin_name(text)
        for series in self.bulletins:
            if series.name == name:
                return series
        known = ", ".join(series.name for series in self.bulletins) or "none"
        raise NotFound(f"no bulletin {name} is configured; there are {known}")

    def releases(self, third_party: str) -> bool:
        names = map(str.upper, self.released_third_parties)
        return any(third_party.startswith(n[:-1]) if n.endswith("*") else third_party == n for n in names)

    @property
    def released(self) -> list[Series]:
        """Of two that list an event, outsiders see the later. A screened one is only a selection."""
        return sorted((s for s in self.bulletins if s.released), key=lambda series: series.of != "screened")


BULLETINS = Section("bulletins", Bulletins)
SECTIONS = (BULLETINS,)
