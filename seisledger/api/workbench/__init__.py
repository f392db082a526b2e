"""The workbench: static files that use the public API like any other client."""

from seisledger.api.workbench import outlines, page

ROUTES = (*outlines.ROUTES, *page.ROUTES)
