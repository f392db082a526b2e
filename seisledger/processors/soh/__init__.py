"""The state of health: a round every few seconds for as long as a store is served."""

from seisledger.processors.services import Service
from seisledger.processors.soh.service import LOCK, watch

SERVICES = (Service(LOCK, watch),)
