"""Writes Excel 97's stream of records, which no maintained library does."""

import struct


def record(kind, data=b""):
    return struct.pack("<HH", kind, len(data)) + data


def start(kind):
    return record(0x809, struct.pack("<HHHHII", 0x600, kind, 0, 1997, 0, 0))


def old_workbook(rows, *, percent, hidden):
    """`percent` and `hidden` are columns."""
    font = struct.pack("<HHHHHBBBBBB", 200, 0, 0x7FFF, 400, 0, 0, 0, 0, 0, 1, 0) + b"A"
    head = start(5) + record(0x42, struct.pack("<H", 1200)) + record(0x31, font)
    for number_format, flags in ((0, 0xFFF4), (0, 0), (9, 0)):
        head += record(0xE0, struct.pack("<HHH", 0, number_format, flags) + bytes(14))
    sheet = start(0x10) + record(0x7D, struct.pack("<6H", hidden, hidden, 2000, 1, 1, 0))
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            where = struct.pack("<HHH", r, c, 2 if c == percent else 1)
            if isinstance(cell, str):
                sheet += record(0x204, where + struct.pack("<HB", len(cell), 0) + cell.encode())
            else:
                sheet += record(0x203, where + struct.pack("<d", cell))
    listed = record(0x85, struct.pack("<IBBBB", len(head) + 22, 0, 0, 6, 0) + b"Sheet1")
    return head + listed + record(0x0A) + sheet + record(0x0A)
