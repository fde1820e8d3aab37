"""From the bytes of a text file to its characters."""

import codecs
import re

from allee.data.errors import InputError

# The mark of UTF-32 begins with that of UTF-16, so it must come first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_UTF8 = "[\udc80-\udcff]"  # what the handler "surrogateescape" makes of a byte that it cannot decode
_WESTERN_PAGES = ("cp1252", "mac_roman", "cp850")
_WESTERN_SIGNS = frozenset("àâçéèêëîïôùûüœÉÀÇÎáíóúñäöåøæß²°µ±×–—’“”«»\xa0")
_SAVE_AS = "Save the table as CSV UTF-8 or xlsx"
_NOT_TEXT = f"This is not a text table or a workbook, or it is damaged. {_SAVE_AS}."


def decode(raw: bytes, encoding: str | None) -> tuple[str, str, bool]:
    """The text of a file, the name of its encoding, and whether that name is a guess.

    A byte-order mark settles the encoding. Failing that, the user's `encoding` does, and then the bytes themselves.
    """
    known = _marked_encoding(raw) or encoding or _unmarked_unicode(raw)
    if known is not None:
        return _decoded(raw, known), known.removesuffix("-sig"), False
    if b"\0" in raw:
        raise InputError(_NOT_TEXT)
    patched = _patched_unicode(raw)
    if patched:
        return patched, "utf-8 mixed with cp1252", True
    guessed = _code_page(raw)
    return _decoded(raw, guessed), guessed, True


def _decoded(raw: bytes, name: str) -> str:
    """The bytes as text in this encoding, or an error that says why they are not."""
    try:
        text = raw.decode(name)
    except LookupError:
        raise InputError(f"Unknown encoding {name!r}. Give `--encoding` a name such as utf-8 or cp1252.") from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"Line {line} is not {name} text. {_SAVE_AS}, or name the right `--encoding`.") from None
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS programs
    if "\0" in text:
        raise InputError(_NOT_TEXT)
    return text


def _marked_encoding(raw: bytes) -> str | None:
    """The encoding that a byte-order mark names, if there is one."""
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    return None


def _unmarked_unicode(raw: bytes) -> str | None:
    """UTF-16 or UTF-8, if the bytes look like either though they have no mark."""
    head = raw[:4096]
    # In UTF-16, every other byte of digits and Latin letters is 0.
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) / 4 and min(even_zeros, odd_zeros) < len(head) / 40:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    try:
        raw.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _patched_unicode(raw: bytes) -> str:
    """The text of UTF-8 into which an older program has written a few characters, or "" if this is not that."""

    def as_cp1252(stray: re.Match[str]) -> str:
        return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")

    text = raw.decode(errors="surrogateescape")
    has_utf8_accents = any(sign in text for sign in _WESTERN_SIGNS - {"\xa0"})
    has_run_of_strays = re.search(_NOT_UTF8 * 3, text)  # which is another alphabet, and not a few accents
    if not has_utf8_accents or has_run_of_strays:
        return ""
    return re.sub(_NOT_UTF8, as_cp1252, text)


def _code_page(raw: bytes) -> str:
    """A guess at the encoding of bytes that are not Unicode.

    Statistical detection is poor on a few accents among digits, so the Western pages are tried first.
    """
    start = next(re.finditer(rb"[\x80-\xff]", raw)).start()
    sample = raw[max(0, start - 200) : start + 100_000]
    not_ascii = bytes(byte for byte in sample if byte > 127)
    readings = {page: not_ascii.decode(page, "replace") for page in _WESTERN_PAGES}
    familiar = {page: sum(sign in _WESTERN_SIGNS for sign in signs) for page, signs in readings.items()}
    # Ties go to Windows, and then to the page that gives the most of the commonest accent.
    best = max(readings, key=lambda page: (familiar[page], page == "cp1252", readings[page].count("é")))
    has_other_alphabet = re.search(rb"[\x80-\xff]{4}", sample)
    if familiar[best] >= 0.6 * len(not_ascii) and not has_other_alphabet:
        return best

    from charset_normalizer import from_bytes

    whole_lines = sample.rpartition(b"\n")[0] or sample  # so that no character is cut in two
    match = from_bytes(whole_lines).best()
    return match.encoding if match else best
