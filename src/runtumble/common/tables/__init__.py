"""Tables in text files. `read_sheet` reads one that a person saved; its parts also serve programs' tables."""

from runtumble.common.tables.sheet import MAX_SHEET_BYTES, Row, Sheet, read_sheet

__all__ = ["MAX_SHEET_BYTES", "Row", "Sheet", "read_sheet"]
