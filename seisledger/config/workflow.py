"""The stages that a bulletin goes through, and the sequences of steps that the automatic ones run."""

import re
from collections.abc import Iterable, Mapping
from importlib.metadata import entry_points
from typing import Annotated

from msgspec import Meta

from seisledger.config.sections import Parameters, Section
from seisledger.domain.configuration import Options
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.time import SECOND

STEP_GROUP = "seisledger.processor"
"""The entry points among which a sequence's steps are found."""

_Step = Annotated[str, Meta(pattern=r"^[A-Za-z0-9_-]{1,60}\Z")]
_Period = Annotated[int, Meta(ge=1, le=366 * 86_400)]
_Delay = Annotated[int, Meta(ge=0, le=366 * 86_400)]


class OnChanges(Parameters, frozen=True, tag_field="on", tag="changes"):
    """Each step runs as soon as anything that it reads has changed."""


class OnAvailability(Parameters, frozen=True, tag_field="on", tag="availability"):
    """An interval is processed once enough of its waveforms are in, and again when more arrive."""

    percent: Annotated[float, Meta(gt=0, le=100)] = 80.0
    channels: Annotated[tuple[str, ...], Meta(min_length=1, max_length=1000)] = ("*",)
    again_after_s: _Delay = 300


class OnTimer(Parameters, frozen=True, tag_field="on", tag="timer"):
    """Each period of the clock is processed `delay_s` after its end."""

    every_s: _Period = 3600
    delay_s: _Delay = 0


class OnCompletion(Parameters, frozen=True, tag_field="on", tag="completion"):
    """What a stage has completed is processed. Without a name, that is the stage before."""

    stage: str | None = None


class OnRequest(Parameters, frozen=True, tag_field="on", tag="request"):
    """Runs only when somebody asks."""


class ProcessingSequence(Parameters, frozen=True):
    name: str
    steps: Annotated[tuple[_Step, ...], Meta(min_length=1, max_length=50)]
    trigger: OnChanges | OnAvailability | OnTimer | OnCompletion | OnRequest = OnRequest()
    interruptible: bool = True
    """Whether analysts may cancel a run. Controllers always may."""

    def __post_init__(self) -> None:
        _require_name("sequence", self.name)

    @property
    def continuous(self) -> bool:
        return isinstance(self.trigger, OnChanges)


class Stage(Parameters, frozen=True):
    name: str
    interactive: bool = False
    concurrent: bool = True
    """Whether several analysts may work on one event at once."""
    interval_s: Annotated[int, Meta(ge=60, le=366 * 86_400)] = 3600
    sequences: Annotated[tuple[ProcessingSequence, ...], Meta(max_length=20)] = ()

    def __post_init__(self) -> None:
        _require_name("stage", self.name)
        if self.interactive and self.sequences:
            raise ValueError(f"the interactive stage {self.name} cannot have sequences; add a stage for them")
        if not self.interactive and not self.sequences:
            raise ValueError(f'stage {self.name} needs sequences, or "interactive": true')

    @property
    def interval_ns(self) -> int:
        return self.interval_s * SECOND

    @property
    def continuous(self) -> bool:
        return any(sequence.continuous for sequence in self.sequences)

    @property
    def needed(self) -> list[ProcessingSequence]:
        """The sequences that must have run over a span for the stage to be done with it."""
        timed = [sequence for sequence in self.sequences if not sequence.continuous]
        unasked = [sequence for sequence in timed if not isinstance(sequence.trigger, OnRequest)]
        return unasked if unasked or self.continuous else timed


def _require_name(what: str, name: str) -> None:
    if not re.fullmatch(r"\w([\w .-]{0,58}\w)?", name):
        raise ValueError(f"{name!r} cannot name a {what}; use up to 60 letters, digits, spaces and hyphens")


def _require_distinct(what: str, names: Iterable[str]) -> None:
    seen = set[str]()
    for name in names:
        if name.casefold() in seen:
            raise ValueError(f"{what} {name} appears twice")
        seen.add(name.casefold())


# Upstream first, so that each sees the finished work of those before it.
_NETWORK_STEPS = (
    "array-layout",
    "scale",
    "qc",
    "arrays",
    "detection",
    "association",
    "location",
    "magnitude",
    "templates",
    "correlation",
    "matched-events",
    "ps-ratio",
    "bulletins",
)
_DEFAULT_STAGES = (
    Stage("Auto Network", sequences=(ProcessingSequence("network", _NETWORK_STEPS, OnChanges()),)),
    Stage("AL1", interactive=True),
    Stage(
        "Auto Post-AL1",
        sequences=(ProcessingSequence("post-AL1", ("association", "magnitude"), OnCompletion()),),
    ),
    Stage("AL2", interactive=True),
)


class Workflow(Parameters, frozen=True):
    stages: Annotated[tuple[Stage, ...], Meta(min_length=1, max_length=20)] = _DEFAULT_STAGES

    def __post_init__(self) -> None:
        _require_distinct("the stage", (stage.name for stage in self.stages))
        _require_distinct("the sequence", (sequence.name for _, sequence in self.sequences))
        _require_distinct(
            "among the sequences that follow changes, the step",
            (step for _, sequence in self.sequences if sequence.continuous for step in sequence.steps),
        )
        for stage, sequence in self.sequences:
            if isinstance(sequence.trigger, OnCompletion):
                self._awaited(stage, sequence.trigger)

    @property
    def sequences(self) -> list[tuple[Stage, ProcessingSequence]]:
        return [(stage, sequence) for stage in self.stages for sequence in stage.sequences]

    @property
    def steps(self) -> list[str]:
        return list(dict.fromkeys(step for _, sequence in self.sequences for step in sequence.steps))

    def stage(self, name: str) -> Stage:
        for stage in self.stages:
            if stage.name.casefold() == name.strip().casefold():
                return stage
        known = ", ".join(stage.name for stage in self.stages)
        raise NotFound(f"there is no stage {name[:60]!r}; the stages are {known}")

    def sequence(self, name: str) -> tuple[Stage, ProcessingSequence]:
        for stage, sequence in self.sequences:
            if sequence.name.casefold() == name.strip().casefold():
                return stage, sequence
        known = ", ".join(sequence.name for _, sequence in self.sequences) or "none"
        raise NotFound(f"there is no sequence {name[:60]!r}; the sequences are {known}")

    def awaiting(self, completed: str) -> list[tuple[Stage, ProcessingSequence]]:
        """The sequences that a stage's completion sets off."""
        return [
            (stage, sequence)
            for stage, sequence in self.sequences
            if isinstance(sequence.trigger, OnCompletion)
            and self._awaited(stage, sequence.trigger).name == completed
        ]

    def _awaited(self, stage: Stage, trigger: OnCompletion) -> Stage:
        """Only an earlier stage, so that sequences cannot set each other off in a circle."""
        earlier = self.stages[: self.stages.index(stage)]
        named = [known for known in earlier if trigger.stage in (None, known.name)]
        if not named:
            raise ValueError(f"no stage {trigger.stage or 'at all'} comes before {stage.name} to complete")
        if named[-1].continuous:
            raise ValueError(
                f"{stage.name} cannot wait for {named[-1].name}, which follows changes and is never done; "
                "use the trigger availability or timer"
            )
        return named[-1]


def _require_installed(workflow: Workflow) -> None:
    installed = entry_points(group=STEP_GROUP).names
    for _, sequence in workflow.sequences:
        if missing := [step for step in sequence.steps if step not in installed]:
            raise Refusal(
                f"configuration workflow: sequence {sequence.name} names the step {missing[0]!r}; "
                f"installed: {', '.join(sorted(installed))}"
            )


WORKFLOW = Section("workflow", Workflow, on_load=_require_installed)
SECTIONS = (WORKFLOW,)


def workflow_of(configurations: Mapping[str, Options]) -> Workflow:
    return WORKFLOW.of(configurations)
