"""The configuration `access`: the rules for passwords and logins."""

from typing import Annotated

from msgspec import Meta

from seisledger.config.sections import Parameters, Section


class AccessPolicy(Parameters, frozen=True):
    min_password_length: Annotated[int, Meta(ge=8, le=128)] = 12
    password_days: Annotated[float, Meta(gt=0, le=36_500)] = 180
    max_failures: Annotated[int, Meta(ge=1, le=100)] = 5
    """Wrong passwords in a row that lock an account."""
    lockout_minutes: Annotated[float, Meta(gt=0, le=52_560_000)] = 15
    login_hours: Annotated[float, Meta(gt=0, le=8760)] = 12


ACCESS = Section("access", AccessPolicy)
SECTIONS = (ACCESS,)
