"""Events that use every field that a bulletin can report."""

from seisledger.domain.detections import Pick
from seisledger.domain.locations import Association, Ellipse
from seisledger.domain.reports import (
    BulletinEvent,
    ReportedArrival,
    ReportedMagnitude,
    ReportedOrigin,
    ReportedStationMagnitude,
)
from seisledger.domain.time import SECOND, parse_iso

T0 = parse_iso("2021-12-31T23:59:30.25Z")
HOSTILE = '=cmd|"x" <b>&amp; ]]> Bondár'

FULL = BulletinEvent(
    "ev-0123456789abcdef",
    (
        ReportedOrigin(
            T0,
            -17.5125,
            179.9875,
            33.5,
            "71",
            "ABC",
            Ellipse("confidence", 0.9, 12.5, 7.5, 141.0, 1.25, 4.5),
            1.25,
            4.5,
            rms_s=0.75,
            azimuthal_gap_deg=123.0,
            defining_phases=2,
            defining_stations=2,
            min_distance_deg=1.25,
            max_distance_deg=54.5,
            earth_model="ak135",
            mode="manual",
            status="reviewed",
        ),
        ReportedOrigin(T0 + SECOND, -17.0, -179.5, 0.0, "72", "XYZ", restraints=("depth",), mode="automatic"),
    ),
    (
        ReportedMagnitude(
            "mb",
            4.5,
            0.2,
            "ABC",
            1,
            "71",
            (ReportedStationMagnitude("IM.FAR", 4.6, 12.5, 0.75, True, "902"),),
        ),
        ReportedMagnitude("ML", 3.9, None, "XYZ", None, "72"),
    ),
    (
        ReportedArrival(
            Pick("XX.NEAR", T0 + 20_125_000_000, "XX.NEAR.00.BHZ", "P", 0.125, snr=25.5),
            Association("901", "XX.NEAR", "Pn", 1, 1.25, 10.5, -0.5, time_defining=True, weight=1.0),
            "manual",
            "impulsive",
            "positive",
        ),
        ReportedArrival(
            Pick("IM.FAR", T0 + 560 * SECOND, None, "P", 0.5, 95.5, 2.5, 7.25, 0.5, 8.5, 12.5, 0.75),
            Association("902", "IM.FAR", "P", 1, 54.5, 265.5, 1.5, -3.5, 0.5, True, True, False, 1.0),
            "automatic",
        ),
    ),
    "nuclear explosion",
    "suspected",
    "Fiji Islands",
    (HOSTILE,),
)
BARE = BulletinEvent("2", (ReportedOrigin(T0 + 7200 * SECOND, 90.0, 0.0, id="73"),))


def _s_file(*lines):
    return "".join(text.ljust(79) + kind + "\n" for text, kind in lines) + "\n"


_ORIGIN = (
    (" 2020  229 2359 58.3 LE 61.500   5.250 10.0F ABC  1 0.3 2.1LABC 2.3WABC", "1"),
    (" GAP=120        0.45       1.2     1.6  3.2", "E"),
    (" 2020  229 2359 58.349  61.50012    5.25034   10.000  0.312", "H"),
    (" Felt at the harbour", "3"),
)
NORDIC = _s_file(
    *_ORIGIN,
    (" STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ", "7"),
    (" ALFA HZ IP     C 24 0  3.25                  172.5  7.0 100  2-0.25 8 30.9 353", " "),
    (" ALFA HZ  IAML     0 0  8.50        47.3 0.22                          30.9 353", " "),
)
NORDIC2 = _s_file(
    *_ORIGIN,
    (" STAT COM NTLO IPHASE   W HHMM SS.SSS   PAR1  PAR2 AGA OPE  AIN  RES W  DIS CAZ", "7"),
    (" ALFA HHZ XX00 IP         0000  3.250      C       ABC op 100.0-0.25 8 30.9 353", " "),
    (" ALFA HHZ XX00  BAZ-P     0000  3.250  172.5   7.0 ABC op         2.   30.9 353", " "),
    (" ALFA HHZ XX00  IAML      0000  8.500   47.3  0.22 ABC op       0.21   30.9 353", " "),
)
