"""An .xlsx or .xlsm workbook.

openpyxl is slower than the calamine readers, but they turn an error cell such as #N/A into a blank, and a blank cost
is a cost of nothing. What openpyxl does not tell as it streams a sheet is parsed from the sheet's XML.
"""

import io
import posixpath
import warnings
from collections import defaultdict
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from pipelines.ingest import limits
from pipelines.ingest.sheets.cell import MOST_ROWS, UNCALCULATED, Cell, Merged, cell_of, put

_TRUE, _FALSE = ("1", "true"), ("0", "false")


def related(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """By id, the kind and the path of each part that a part refers to. The package itself is the part ''."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    return {
        link.attrib["Id"]: (
            link.attrib["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"].replace("\\", "/"))).lstrip("/"),
        )
        for link in links
    }


def main_part(archive: ZipFile) -> str:
    return dict(related(archive, "").values())["officeDocument"]


class Xlsx:
    def __init__(self, data: bytes, archive: ZipFile) -> None:
        warnings.filterwarnings("ignore", module="openpyxl")
        self._archive = archive
        self._book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        self.sheets = [sheet.title for sheet in self._book.worksheets]
        main = main_part(archive)
        root, parts = ElementTree.fromstring(archive.read(main)), related(archive, main)
        self._paths = {
            sheet.attrib["name"]: parts[link][1]
            for sheet in root.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.attrib.items()
            if key.endswith("}id") and link in parts
        }
        calculation = root.find("{*}calcPr")
        self._calculation = None if calculation is None else calculation.attrib
        self._scans: dict[str, _Scan] = {}

    def rows(self, title: str) -> Iterator[list[Cell]]:
        sheet, uncalculated = self._book[title], self._uncalculated(self._scan(title))
        sheet.reset_dimensions()
        for number, cells in enumerate(sheet.iter_rows(), 1):
            row = [
                cell_of(cell.value, cell.number_format if isinstance(cell.value, int | float) else None)
                for cell in cells[: limits.COLUMNS]
            ]
            for area in uncalculated.get(number, ()):
                for index in range(area.left, min(area.right + 1, limits.COLUMNS)):
                    put(row, index, UNCALCULATED)
            yield row

    def merged(self, title: str) -> list[Merged]:
        return self._scan(title).merged

    def _scan(self, title: str) -> "_Scan":
        if title not in self._scans:
            self._scans[title] = _Scan(self._archive.read(self._paths[title]))
        return self._scans[title]

    def _uncalculated(self, scan: "_Scan") -> dict[int, list[Merged]]:
        """By row. A program that cannot calculate stores nothing, or 0 and a request to calculate on loading."""
        if (asked := self._calculation) is None:
            stale = not scan.has_results
        else:
            stale = asked.get("fullCalcOnLoad") in _TRUE or any(
                asked.get(flag) in _FALSE for flag in ("calcOnSave", "calcCompleted")
            )
        found = defaultdict(list)
        for area in scan.valueless + scan.zeros * (stale or scan.stale):
            for number in range(area.top, min(area.bottom, MOST_ROWS) + 1):
                found[number].append(area)
        return found


def _area(reference: str) -> Merged:
    left, top, right, bottom = range_boundaries(reference)
    return Merged(top or 1, (left or 1) - 1, bottom or MOST_ROWS, (right or limits.COLUMNS) - 1)


class _Scan:
    """A sheet's merged cells, and its formulas that store no value or a zero."""

    def __init__(self, xml: bytes) -> None:
        self.merged: list[Merged] = []
        self.valueless: list[Merged] = []
        self.zeros: list[Merged] = []
        self.has_results = self.stale = False
        self._row = self._column = 0
        self._is_text = self._in_value = False
        self._formula: Merged | None = None
        self._value: str | None = None
        # Most long sheets hold neither, and need no second reading. Zero bytes mean UTF-16.
        if any(sign in xml for sign in (b"mergeCell", b"f>", b"<f ", b":f ", b"\0")):
            parser = expat.ParserCreate(namespace_separator=" ")
            parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
            parser.CharacterDataHandler = self._text
            parser.Parse(xml, True)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        if tag == "c":
            place = attributes.get("r")
            self._row, self._column = coordinate_to_tuple(place) if place else (self._row, self._column + 1)
            self._is_text, self._formula, self._value = attributes.get("t") == "str", None, None
        elif tag in ("v", "is") and self._formula:
            self._value, self._in_value = "", True
        elif tag == "row":
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), 0
        elif tag == "f" and attributes.get("t") == "array" and "ref" in attributes:
            self._formula = _area(attributes["ref"])
        elif tag == "f":
            self._formula = Merged(self._row, self._column - 1, self._row, self._column - 1)
        elif tag == "mergeCell":
            self.merged.append(_area(attributes["ref"]))
        elif tag == "sheetCalcPr":
            self.stale = attributes.get("fullCalcOnLoad") in _TRUE

    def _text(self, text: str) -> None:
        if self._in_value:
            self._value = f"{self._value}{text}"

    def _end(self, name: str) -> None:
        if self._formula and name.rpartition(" ")[2] == "c":
            if self._value is None or not (self._value.strip() or self._is_text):
                self.valueless.append(self._formula)
            elif self._value.strip() in ("0", "0.0"):
                self.zeros.append(self._formula)
            else:
                self.has_results = True
            self._formula, self._in_value = None, False
