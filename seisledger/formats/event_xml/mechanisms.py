"""A moment tensor in QuakeML: a focal mechanism, with the origin and magnitude that it derives."""

from seisledger.domain.reports import OUR_AUTHOR
from seisledger.domain.tensors import FocalMechanism, MomentTensor
from seisledger.formats.event_xml.words import public_id, resource_id
from seisledger.formats.markup import leaf, node, xml_time


def mechanism_id(mechanism: FocalMechanism) -> str:
    return resource_id("focal-mechanism", mechanism.id)


def mechanism_elements(mechanism: FocalMechanism) -> list[str]:
    tensor, source = mechanism.tensor, mechanism.tensor.source
    origin_id, magnitude_id = (resource_id(kind, mechanism.id) for kind in ("origin", "magnitude"))
    credit = leaf("evaluationMode", mechanism.mode) + node("creationInfo", leaf("author", OUR_AUTHOR))
    place, count = tensor.origin, len(tensor.stations)
    origin = node(
        "origin",
        _values(time=xml_time(place.time_ns), latitude=place.latitude, longitude=place.longitude),
        _values(depth=1000 * tensor.depth_km),
        leaf("depthType", "from moment tensor inversion"),
        leaf("timeFixed", True),
        leaf("epicenterFixed", True),
        leaf("type", "centroid"),
        credit,
        publicID=origin_id,
    )
    sized = (
        _values(mag=source.mw),
        leaf("type", "Mw"),
        leaf("originID", origin_id),
        leaf("stationCount", count),
    )
    planes = (
        node(f"nodalPlane{number}", _values(strike=each.strike_deg, dip=each.dip_deg, rake=each.rake_deg))
        for number, each in enumerate(source.planes, 1)
    )
    axes = (
        node(f"{name}Axis", _values(azimuth=each.azimuth_deg, plunge=each.plunge_deg, length=each.value_nm))
        for name, each in zip("tnp", source.axes, strict=True)
    )
    derived = leaf("derivedOriginID", origin_id), leaf("momentMagnitudeID", magnitude_id)
    focal = node(
        "focalMechanism",
        node("nodalPlanes", *planes),
        node("principalAxes", *axes),
        leaf("azimuthalGap", tensor.azimuthal_gap_deg),
        node("momentTensor", *derived, *_tensor(tensor), publicID=resource_id("moment-tensor", mechanism.id)),
        *(node("comment", leaf("text", caution)) for caution in tensor.cautions),
        credit,
        publicID=mechanism_id(mechanism),
    )
    return [origin, node("magnitude", *sized, credit, publicID=magnitude_id), focal]


def _tensor(tensor: MomentTensor) -> list[str]:
    source = tensor.source
    xx, yy, zz, xy, xz, yz = source.elements_nm
    shares = {
        "doubleCouple": source.double_couple_percent,
        "clvd": source.clvd_percent,
        "iso": source.isotropic_percent,
    }
    return [
        _values(scalarMoment=source.moment_nm),
        node("tensor", _values(Mrr=zz, Mtt=xx, Mpp=yy, Mrt=xz, Mrp=-yz, Mtp=-xy)),
        leaf("varianceReduction", tensor.variance_reduction_percent),
        *(leaf(name, round(percent / 100, 4)) for name, percent in shares.items()),
        leaf("greensFunctionID", public_id("greens", tensor.greens)),
        node(
            "dataUsed",
            leaf("waveType", "combined"),
            leaf("stationCount", len(tensor.stations)),
            leaf("componentCount", sum(len(each.components) for each in tensor.stations)),
            leaf("shortestPeriod", 1 / tensor.band.high_hz),
            leaf("longestPeriod", 1 / tensor.band.low_hz),
        ),
        leaf("category", "regional"),
        leaf("inversionType", "general" if tensor.constraint == "full" else "zero trace"),
    ]


def _values(**quantities: str | float) -> str:
    return "".join(node(name, leaf("value", value)) for name, value in quantities.items())
