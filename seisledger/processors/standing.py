"""How far the steps that follow changes have come, whichever process runs them."""

from seisledger.commands.configuration import options_by_name
from seisledger.config.workflow import Workflow, workflow_of
from seisledger.processors.steps import step_named
from seisledger.projections.progress import position_of
from seisledger.projections.store import Store
from seisledger.projections.subjects.agenda import with_backlog, with_failures, with_tasks
from seisledger.projections.subjects.cluster import paused_in
from seisledger.projections.view import View


class Standing:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._awaited: dict[str, View] = {}
        self._through: set[str] = set()

    def positions(self, steps: list[str], attempted: bool = False) -> dict[str, int]:
        with self._store.database.engine.connect() as connection:
            return {
                name: position_of(connection, attempted_name(name) if attempted else name) for name in steps
            }

    def failing(self) -> list[str]:
        """The steps whose last attempt at some change left it undone."""
        steps = following(workflow_at(self._store.view()))
        done, attempted = self.positions(steps), self.positions(steps, attempted=True)
        with self._store.database.engine.connect() as connection:
            failed = with_failures(connection)
        return [name for name in steps if attempted[name] > done[name] or name in failed]

    def is_behind(self) -> bool:
        """Whether any has changes to answer, or work that it has put off."""
        positions = self.positions(self._unpaused())
        with self._store.database.engine.connect() as connection:
            has_tasks = not with_tasks(connection).isdisjoint(positions)
        view = self._store.view()
        return has_tasks or any(has_news(name, view, since) for name, since in positions.items())

    def has_caught_up(self) -> bool:
        """Asked again and again, whether another process has answered what the log held at first.

        Streams never leave all steps idle at once, so it waits for one after the other.
        """
        for name in self._unpaused():
            if name not in self._through:
                view = self._awaited.setdefault(name, self._store.view())
                if has_news(name, view, self.positions([name], attempted=True)[name]):
                    return False
                with self._store.database.engine.connect() as connection:
                    if name in with_backlog(connection):
                        return False
                self._through.add(name)
        return True

    def _unpaused(self) -> list[str]:
        view = self._store.view()
        paused = paused_in(view)
        return [name for name in following(workflow_at(view)) if name not in paused]


def workflow_at(view: View) -> Workflow:
    return workflow_of(options_by_name(view))


def following(workflow: Workflow) -> list[str]:
    """The steps that follow changes."""
    return [step for _, sequence in workflow.sequences if sequence.continuous for step in sequence.steps]


def attempted_name(step: str) -> str:
    return f"{step}-attempted"


def has_news(step: str, view: View, since: int) -> bool:
    return any(view.has_changed(model, since) for model in step_named(step).listens_to)
