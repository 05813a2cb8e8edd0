"""Excel and OpenDocument workbooks."""

import io
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rainnet_geo.io.read.bytes.sources import Source, zip_kind
from rainnet_geo.io.read.cells.frames import cell_text, chosen_sheets
from rainnet_geo.io.read.cells.header import HEAD_ROWS, find_header
from rainnet_geo.io.read.cells.table import Table, columns_of, trim
from rainnet_geo.io.read.formats.text import read_text
from rainnet_geo.io.read.messages import reading_as
from rainnet_geo.io.read.options import EVERY_SHEET, Options


def recognises(source: Source) -> bool:
    return source.starts_with(b"\xd0\xcf\x11\xe0") or zip_kind(source) == "workbook"


def read(source: Source, options: Options) -> Iterator[Table]:
    """The visible sheets that hold a table, or the one that was asked for."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    origin = source.origin
    with reading_as("a workbook", origin, MemoryError):
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = {
            name: book.get_sheet_by_name(name, load_merged_cells=False).to_python(
                skip_empty_area=False
            )
            for name in chosen_sheets(book.sheet_names, shown, options.sheet, origin, "sheet")
        }
    for name, cells in sheets.items():
        place = f"{origin}, sheet {name}" if len(book.sheet_names) > 1 else origin
        label = name if options.sheet == EVERY_SHEET else source.title
        rows = [[trim(cell_text(cell)) for cell in row] for row in cells]
        if header := find_header(rows[:HEAD_ROWS], options.named_columns):
            names = header.names + [""] * (len(rows[0]) - len(header.names))
            columns = columns_of(names, rows[header.first :])
            lines = np.arange(header.first, len(rows)) + 1
            notes, subheads = header.notes(rows), header.subheads(rows)
            headed = header.at is not None
            yield Table(place, label, columns, lines, notes, subheads, typed=True, headed=headed)
        elif len(sheets) == 1 and rows:  # text that was pasted into one column
            text = "\n".join("".join(row) for row in rows).encode()
            yield read_text(text, place, label, replace(options, encoding=None))
