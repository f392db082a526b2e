"""What the built-in formats share."""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

from seisledger.domain.access import Permission
from seisledger.projections.exporting import ZIP, Request


class Streamed:
    is_binary = False
    # They read only through the request's view, which shows an outsider what is released.
    permission = Permission.READ_RELEASED
    media_type = "application/xml"
    suffix = ".xml"

    def write(self, request: Request, file: IO[bytes]) -> None:
        for part in self.parts(request):
            file.write(part)

    def parts(self, request: Request) -> Iterable[bytes]:
        raise NotImplementedError


class Zipped:
    """A format of several files."""

    is_binary = True
    permission = Permission.READ_RELEASED
    media_type = ZIP
    suffix = ".zip"

    def write(self, request: Request, file: IO[bytes]) -> None:
        # Beside the result, since the usual temporary folder may be in memory.
        beside = Path(file.name).parent if isinstance(getattr(file, "name", None), str) else None
        with tempfile.TemporaryDirectory(dir=beside) as folder:
            self.fill(request, Path(folder))
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                for path in sorted(path for path in Path(folder).rglob("*") if path.is_file()):
                    name = path.relative_to(folder).as_posix()
                    with path.open("rb") as source, archive.open(name, "w", force_zip64=True) as member:
                        shutil.copyfileobj(source, member)
                    path.unlink()

    def fill(self, request: Request, folder: Path) -> None:
        raise NotImplementedError
