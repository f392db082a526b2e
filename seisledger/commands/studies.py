"""Records the outcome of a study."""

from seisledger.commands.work import UnitOfWork
from seisledger.domain.studies import Study, StudyRecord


def record_study(work: UnitOfWork, record: StudyRecord) -> StudyRecord:
    """Returns the record that stands: the earlier one, if that has the same answer."""
    study = work.find(Study, record.id)
    if study is None:
        study = work.begin(Study, Study.Concluded, record.id, study=record)
    elif (study.state.result, study.state.summary) != (record.result, record.summary):
        study.trigger_event(Study.Repeated, study=record)
    return study.state
