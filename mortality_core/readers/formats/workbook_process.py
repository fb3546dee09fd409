"""Run as a script: a workbook on standard input becomes lines of JSON on standard output.

Calamine allocates a sheet's whole rectangle, which is gigabytes for two cells far apart, and aborts
its process when it cannot. So it gets a bounded process of its own, which imports nothing else.
"""

import contextlib
import datetime
import io
import json
import sys

TOO_LARGE, LOCKED = 3, 4


def _plain(cell: object) -> object:
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return cell if type(cell) in (int, float, str) else str(cell)


def main(max_cells: int, max_bytes: int) -> int:
    import python_calamine

    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (max_bytes, max_bytes))
    try:
        book = python_calamine.load_workbook(io.BytesIO(sys.stdin.buffer.read()))
    except python_calamine.PasswordError:
        return LOCKED
    # A shared string is stored once, and may be used in every cell.
    bytes_left = max_bytes // 8
    for about in book.sheets_metadata:
        if about.typ != python_calamine.SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        if (max_cells := max_cells - (last_row + 1) * (last_column + 1)) < 0:
            return TOO_LARGE
        print(json.dumps(about.name))
        for row in sheet.to_python(skip_empty_area=False):
            line = json.dumps([_plain(cell) for cell in row])
            if (bytes_left := bytes_left - len(line)) < 0:
                return TOO_LARGE
            print(line)
    return 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
