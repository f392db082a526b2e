"""Conducts studies, on request or as a step of a sequence. docs/studies.md says how to add a method."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from importlib.metadata import entry_points
from typing import Any, Generic, TypeVar

import msgspec

from seisledger.commands.configuration import options_by_name
from seisledger.commands.studies import record_study
from seisledger.commands.work import UnitOfWork
from seisledger.config.options import Selectors
from seisledger.config.steps import DEFAULT_PLUGINS, Step, Steps
from seisledger.domain.access import Permission
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.studies import STUDY_PREFIX, Inconclusive, Overrides, StudyRecord
from seisledger.domain.values import derive_id
from seisledger.processors.rounds import Command, Processor, Progress, Round
from seisledger.projections.models import ReadModel
from seisledger.projections.store import Store
from seisledger.projections.view import View

_GROUP = "seisledger.study"

Request = TypeVar("Request", bound=msgspec.Struct)
Result = TypeVar("Result", bound=msgspec.Struct)


class Inquiry(Round):
    """What a method works with. It notes what the method used, for the study's making."""

    def __init__(self, name: str, store: Store, view: View, overrides: Overrides, progress: Progress) -> None:
        super().__init__(name, store, view, 0, progress)
        self._overrides = overrides
        self.used: list[Step] = []
        self.inputs: set[str] = set()
        """The ids of the segments, detections, events, files and studies that were read."""
        self.masks: set[str] = set()

    @cached_property
    def steps(self) -> Steps:
        return Steps(options_by_name(self.view), self._overrides)

    def plugin(self, step: str, selectors: Selectors | None = None) -> Any:
        self.used.append(resolved := self.steps.resolve(step, selectors))
        return resolved.plugin


@dataclass(frozen=True)
class Method(Generic[Request, Result]):
    name: str
    request: type[Request]
    result: type[Result]
    find: Callable[[Inquiry, Request], Result]
    """With no clock and no state. Raises Inconclusive, which is logged, or Refusal for a wrong request."""
    summarise: Callable[[Result], str]
    subject: Callable[[Request], str | None] = lambda _: None
    apply: Callable[[UnitOfWork, StudyRecord], object] = lambda *_: None
    """What else a result changes, in the same commit. Doing it twice must add nothing."""


@cache
def method_named(name: str) -> Method[Any, Any]:
    installed = entry_points(group=_GROUP)
    if name not in installed.names:
        raise NotFound(f"there is no study {name[:60]!r}; installed: {', '.join(sorted(installed.names))}")
    method: Method[Any, Any] = installed[name].load()
    return method


def request_of(method: Method[Request, Any], fields: Any) -> Request:
    known = method.request.__struct_fields__
    if isinstance(fields, Mapping) and (unknown := sorted(fields.keys() - known)):
        raise Refusal(f"{method.name} takes no {unknown[0][:60]}; it takes {', '.join(known) or 'nothing'}")
    try:
        return msgspec.convert(fields, method.request)
    except msgspec.ValidationError as error:
        raise Refusal(f"the request for {method.name}: {error}") from None


def conclude(
    method: Method[Request, Result],
    request: Request,
    store: Store,
    view: View,
    overrides: Overrides,
    progress: Progress = lambda *_: None,
) -> tuple[StudyRecord, Inquiry]:
    """Writes nothing."""
    fields, inquiry = _plain(request), Inquiry(method.name, store, view, overrides, progress)
    for step in overrides:
        if step not in DEFAULT_PLUGINS:
            raise Refusal(f"there is no step {step[:60]!r}; the steps are {', '.join(DEFAULT_PLUGINS)}")
        inquiry.steps.resolve(step)
    try:
        result = _plain(method.find(inquiry, request_of(method, fields)))
        # Read back, so that a NaN fails here and not at whoever asks for the result.
        summary = method.summarise(msgspec.convert(result, method.result))
    except Inconclusive as reason:
        result, summary = None, str(reason)
    making = inquiry.making(inquiry.used, inquiry.inputs, inquiry.masks)
    key, subject = derive_id(STUDY_PREFIX, method.name, fields, overrides), method.subject(request)
    return StudyRecord(key, method.name, subject, fields, overrides, result, summary, making), inquiry


def conduct(
    work: UnitOfWork,
    method: Method[Request, Result],
    request: Request,
    overrides: Overrides | None = None,
    progress: Progress = lambda *_: None,
) -> str:
    """The command; execute it with the cause `CAUSE + method.name`. Returns the study's id."""
    work.require(Permission.STUDY)
    record, inquiry = conclude(method, request, work.store, work.view, overrides or {}, progress)
    _record(method, record, inquiry, work)
    return record.id


def as_step(
    method: Method[Request, Result],
    listens_to: tuple[ReadModel[Any], ...],
    wanted: Callable[[Round], Iterable[Request]],
) -> Processor:
    """For sequences. `wanted` gives the requests that a round's changes, or a run's span, call for."""

    def run(round_: Round) -> None:
        round_.work_through(list(wanted(round_)), partial(concluded, round_, method), threads=False)

    return Processor(method.name, listens_to, run)


def concluded(round_: Round, method: Method[Request, Result], request: Request) -> Command:
    """For a processor that keeps its own agenda."""
    return partial(_record, method, *conclude(method, request, round_.store, round_.view, {}))


def _record(method: Method[Any, Any], record: StudyRecord, inquiry: Inquiry, work: UnitOfWork) -> None:
    inquiry.record_parameters(work)
    standing = record_study(work, record)
    if standing.result is not None:
        method.apply(work, standing)


def _plain(value: msgspec.Struct) -> dict[str, Any]:
    return msgspec.json.decode(msgspec.json.encode(value), type=dict[str, Any])
