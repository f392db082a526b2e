"""Detection at the live edge: on the last minutes of each station, as its packets come in.

It only adds detections, ahead of the hourly processors. Those have the last word, so nothing final depends
on it, and it keeps no position: after a restart it goes on with the next packet.
"""

from seisledger.processors.edge.service import SERVICES

__all__ = ["SERVICES"]
