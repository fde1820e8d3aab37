"""Taking the workbook out of an xls file, which is a small file system: Microsoft's Compound File Binary format.

The file is cut into sectors. A table gives, for each sector, the one that follows it in the same stream.
"""

import struct
from collections.abc import Sequence

_LAST_SECTOR = 0xFFFFFFFA  # greater numbers are marks, such as that for the end of a stream
_SMALL_STREAM = 4096  # a shorter stream is kept in small sectors, which are themselves a stream
_SMALL_SECTOR = 64
_ENTRY = 128


def workbook_stream(raw: bytes) -> bytes:
    """The stream that holds the workbook's records."""
    size = 1 << word_at(raw, 30)
    sectors = raw[size:]
    directory_start, _, _, small_table_start = struct.unpack_from("<4I", raw, 48)
    table = _sector_table(raw, size)
    directory = _chain(sectors, size, table, directory_start)
    entries = [directory[at : at + _ENTRY] for at in range(0, len(directory) - _ENTRY + 1, _ENTRY)]
    names = [entry[: max(word_at(entry, 64) - 2, 0)].decode("utf-16-le", "replace").lower() for entry in entries]
    start, length = struct.unpack_from("<II", entries[names.index("workbook" if "workbook" in names else "book")], 116)
    if length >= _SMALL_STREAM:
        return _chain(sectors, size, table, start)[:length]
    small_sectors = _chain(sectors, size, table, struct.unpack_from("<I", entries[0], 116)[0])
    small_table = _numbers(_chain(sectors, size, table, small_table_start))
    return _chain(small_sectors, _SMALL_SECTOR, small_table, start)[:length]


def word_at(content: bytes, offset: int) -> int:
    """The number in the two bytes at `offset`."""
    return int.from_bytes(content[offset : offset + 2], "little")


def _sector_table(raw: bytes, size: int) -> list[int]:
    """For each sector, the next. The header lists the first sectors of this table, and a chain lists the rest."""
    sectors = raw[size:]
    listed = _numbers(raw[76:512])
    next_list, further_lists = struct.unpack_from("<II", raw, 68)
    for _ in range(min(further_lists, len(sectors) // size)):
        *further, next_list = _numbers(sectors[next_list * size : (next_list + 1) * size])
        listed += further
    return _numbers(b"".join(sectors[at * size : (at + 1) * size] for at in listed if at < _LAST_SECTOR))


def _numbers(content: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(content) // 4}I", content))


def _chain(sectors: bytes, size: int, table: Sequence[int], start: int) -> bytes:
    pieces: list[bytes] = []
    while start < len(table) and len(pieces) <= len(sectors) // size:
        pieces.append(sectors[start * size : (start + 1) * size])
        start = table[start]
    return b"".join(pieces)
