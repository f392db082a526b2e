"""Sends standing subscriptions their changes."""

from seisledger.processors.delivery.service import deliver
from seisledger.processors.services import Service

SERVICES = (Service("delivery", deliver),)
