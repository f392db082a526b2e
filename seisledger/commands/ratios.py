"""Records regional P/S ratios."""

from seisledger.commands.work import UnitOfWork
from seisledger.domain.screening import Ratios, StationRatio
from seisledger.domain.values import Making


def record_ratios(key: str, stations: tuple[StationRatio, ...], making: Making, work: UnitOfWork) -> None:
    ratios = work.find(Ratios, key)
    if ratios is None:
        work.begin(Ratios, Ratios.Measured, key, stations=stations, making=making)
    elif ratios.state.stations != stations:
        ratios.trigger_event(Ratios.Remeasured, stations=stations, making=making)
