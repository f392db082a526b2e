"""Cells of the FDSN's text tables, which have no way of quoting."""

from functools import lru_cache

from seisledger.domain.time import iso


@lru_cache(maxsize=4096)
def cell(text: str | None) -> str:
    """It can begin neither another cell or line, nor a quotation, nor a spreadsheet's formula."""
    plain = "".join(c if c.isprintable() else " " for c in text or "").replace("|", "/").replace('"', "'")
    plain = plain.strip()
    return f"'{plain}" if plain.startswith(("=", "+", "-", "@")) else plain


def moment(time_ns: int) -> str:
    return iso(time_ns)[:-1]
