"""The rows of a workbook's sheets, as they are shown."""

import io
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from zipfile import ZipFile

from model.problems import InputError, Problem
from pipelines.ingest import limits
from pipelines.ingest.sheets.cell import MOST_ROWS, Cell, Merged, Padded, Reader, put

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")


class Workbook:
    def __init__(self, data: bytes, file: str) -> None:
        self.file = file
        with self._reading():
            self._reader = _reader(data, file)
        self.sheets = self._reader.sheets

    def rows(self, title: str) -> Iterator[list[Cell]]:
        """Every row, the empty ones too. A merged cell's value stands in all its rows and in all its named columns."""
        starting = defaultdict(list)
        for area in self.merged(title):
            starting[area.top].append(area)
        held: list[tuple[Merged, list[int], Cell]] = []
        named: list[int] = []
        """The columns of the fullest row so far, which will be the header. Titles and headers do not spread."""
        with self._reading():
            for number, row in enumerate(self._reader.rows(title), 1):
                if number > MOST_ROWS:
                    raise ValueError("it has more rows than a sheet can hold")
                if starting:
                    filled = [index for index, cell in enumerate(row) if cell != ""]
                    held = [entry for entry in held if number <= entry[0].bottom]
                    for area in starting.get(number, ()):
                        across = [index for index in named if area.left < index <= area.right]
                        if area.left < len(row):
                            held.append((area, [area.left, *across * (len(filled) <= len(named))], row[area.left]))
                    for _, indexes, value in held if filled else ():
                        for index in indexes:
                            put(row, index, value)
                    if len(filled) > len(named):
                        named = [index for index, cell in enumerate(row) if cell != ""]
                yield row

    def merged(self, title: str) -> list[Merged]:
        with self._reading():
            return self._reader.merged(title)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a damaged file can fail anywhere in the zip and XML readers
            message = (
                f"This is no readable workbook ({error}). If it has a password, or is text or a web page under a "
                "workbook's name, open it in Excel and save a plain .xlsx copy."
            )
            raise InputError(Problem(message, file=self.file)) from None


def _reader(data: bytes, file: str) -> Reader:
    """Chosen by content, as exports often carry the wrong suffix. Each library is imported only when needed."""
    if not data.startswith(b"PK"):
        from pipelines.ingest.sheets.xls import Xls

        return Xls(data)
    archive = ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
        most = limits.WORKBOOK_UNPACKED_BYTES // limits.MB
        raise InputError(
            Problem(f"The workbook unpacks to more than {most:,} MB. Save large tables as CSV.", file=file)
        )
    if "content.xml" in archive.namelist():
        from pipelines.ingest.sheets.ods import Ods

        return Ods(archive)
    if "xl/workbook.bin" in archive.namelist():
        from pipelines.ingest.sheets.xlsb import Xlsb

        return Xlsb(data, archive)
    from pipelines.ingest.sheets.xlsx import Xlsx

    return Xlsx(data, archive)


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return str(cell)
    if isinstance(cell, Padded):
        return cell.shown
    return str(int(cell)) if cell.is_integer() and abs(cell) < 1e17 else repr(cell)
