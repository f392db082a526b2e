"""All read models. Importing this also makes `tables.metadata` whole."""

from typing import Any

from seisledger.domain.discovery import declared
from seisledger.projections.models import CORE_MODELS, ReadModel

MODELS: tuple[ReadModel[Any], ...] = (*CORE_MODELS, *declared("seisledger.projections.subjects", "MODELS"))
