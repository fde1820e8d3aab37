"""What the reader does when a sheet could mean more than one thing. Every such case ends here, in one of two ways.

- If the likeliest reading is probably wrong, or there is none, the reader asks: `question` is the error to raise.
- If that reading may well be right, the reader takes it and says so: `guess` is the note, which leads the cautions.

Naming a column with `--column` settles a guess about that column.
"""

from typing import Any

from allee.data.errors import InputError
from allee.data.notes import Note


def guess(code: str, /, **values: Any) -> Note:
    """The note for a reading that would make the answer wrong if it is mistaken. With it the checks have not passed."""
    return Note.of(code, leads=True, **values)


def question(matter: str, *answers: str) -> InputError:
    """The error that says what is unclear, and then what to do in each case that could hold."""
    return InputError(" ".join([matter, *answers]))
