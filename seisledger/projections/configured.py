"""Reading one section of the configuration without the others, which can be large."""

from seisledger.config.sections import Section, Typed
from seisledger.projections.models import CONFIGURATIONS
from seisledger.projections.view import View


def configured(section: Section[Typed], view: View) -> Typed:
    name = CONFIGURATIONS.c.id
    records = view.each(CONFIGURATIONS, (name == section.name) | name.startswith("global"))
    return section.of({record.id: record.options for record in records})
