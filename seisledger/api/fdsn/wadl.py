"""A service's description in WADL, from which clients learn its parameters."""

from typing import Any

from lxml import etree
from lxml.builder import ElementMaker

from seisledger.api.fdsn.parameters import Parameter
from seisledger.api.fdsn.service import TEXT, XML, Method, Service

_WADL = "http://wadl.dev.java.net/2009/02"
_FAILURES = "400 401 403 404 413 414 429 500"
_tag = ElementMaker(namespace=_WADL, nsmap={None: _WADL, "xs": "http://www.w3.org/2001/XMLSchema"})


def wadl_of(service: Service, base: str) -> bytes:
    plain = {**dict.fromkeys(service.listings, XML), "version": TEXT, "application.wadl": XML}
    resources = _tag.resources(
        *(_resource(method, method.name + end) for method in service.methods for end in ("", "auth")),
        *(
            _tag.resource(_tag.method(_success([kind]), name="GET"), path=path)
            for path, kind in plain.items()
        ),
        base=base,
    )
    document: bytes = etree.tostring(
        _tag.application(resources), xml_declaration=True, encoding="UTF-8", pretty_print=True
    )
    return document


def _resource(method: Method, path: str) -> Any:
    def responses() -> list[Any]:
        failure = _tag.response(_tag.representation(mediaType=TEXT), status=_FAILURES)
        return [_success(list(method.media_types)), _tag.response(status="204"), failure]

    ways = [_tag.method(_tag.request(*map(_parameter, method.parameters)), *responses(), name="GET", id=path)]
    if method.selects_channels:
        body = _tag.request(_tag.representation(mediaType=TEXT))
        ways.append(_tag.method(body, *responses(), name="POST", id=f"{path}-by-post"))
    return _tag.resource(*ways, path=path)


def _success(media_types: list[str]) -> Any:
    return _tag.response(*(_tag.representation(mediaType=kind) for kind in media_types), status="200")


def _parameter(parameter: Parameter) -> Any:
    attributes = {"name": parameter.name, "style": "query", "type": f"xs:{parameter.xml_type}"}
    if parameter.default is not None:
        attributes["default"] = parameter.default
    if parameter.required:
        attributes["required"] = "true"
    options = (_tag.option(value=option) for option in parameter.options)
    return _tag.param(_tag.doc(title=parameter.meaning), *options, **attributes)
