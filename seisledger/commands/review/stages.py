"""In which stage an analyst may work on an event."""

from seisledger.commands.configuration import options_by_name
from seisledger.commands.work import UnitOfWork
from seisledger.config.workflow import Stage, workflow_of
from seisledger.domain.errors import Refusal
from seisledger.domain.events import EventRecord


def interactive_stages(work: UnitOfWork) -> dict[str, Stage]:
    stages = workflow_of(options_by_name(work.view)).stages
    return {stage.name: stage for stage in stages if stage.interactive}


def stage_for(work: UnitOfWork, name: str | None, event: EventRecord | None = None) -> Stage:
    """Without a name, the stage that the event is in, or else the first."""
    stages = interactive_stages(work)
    order = list(stages)
    reached = event.review.stages[-1].stage if event and event.review else None
    name = name or (reached if reached in stages else next(iter(stages), ""))
    if name not in stages:
        raise Refusal(f"{name!r} is not an interactive stage; the workflow has {', '.join(stages) or 'none'}")
    if event and reached in order[order.index(name) + 1 :]:
        raise Refusal(f"event {event.id} has moved on to {reached}, so it cannot be changed in {name}")
    return stages[name]
