"""Something to tell the user about a table, a fit or a prediction: a stable code, a severity and some values."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from allee.data.spelling import Audience, spelled

Level = Literal["failure", "warning", "info"]
About = Literal["mle", "posterior", ""]


@dataclass(frozen=True)
class Note:
    """Your own model gives its sentence: `Note("Few releases were large.")`. This package's notes come from `of`.

    Attributes:
        text: The whole of it for an analyst, with any option in backticks. `str(note)` spells those for the reader.
        level: A "failure" makes the fit unreliable. A "warning" stands beside the answer. "info" is a fact about
            the method.
        about: The method that the note concerns, if only one.
        no_advice: Refits cannot measure the uncertainty, so an answer that rests on them comes with no advice.
        code: What a program should test for, such as "fit.refits_failed". It is empty for a note given as text.
        values: The numbers and names in the sentence.
        leads: The answer may not be about the numbers that the user has: the table may be misread, or the fit
            disagrees with it. The warning comes before all others, and the checks have not passed.
    """

    text: str
    level: Level = "warning"
    about: About = ""
    no_advice: bool = False
    code: str = ""
    values: Mapping[str, Any] = field(default_factory=dict, compare=False)
    leads: bool = False

    wording: ClassVar[Callable[[str, Mapping[str, Any]], str]]
    """Gives the text for a code and its values. The package sets it on import, to that of `allee.reports`."""

    @classmethod
    def of(
        cls,
        code: str,
        /,
        level: Level = "warning",
        about: About = "",
        no_advice: bool = False,
        *,
        leads: bool = False,
        **values: Any,
    ) -> "Note":
        """One of this package's notes. `level`, `about`, `no_advice` and `leads` are the attributes of those names.

        Args:
            code: Chooses the wording.
            **values: Numbers, names, or lists or dictionaries of them.
        """
        return cls(cls.wording(code, values), level, about, no_advice, code, values, leads)

    def __str__(self) -> str:
        return spelled(self.text)


def sentences(notes: Iterable[Note], audience: Audience | None = None) -> list[str]:
    """The text of each note, with its options spelled for the audience."""
    texts = [(note.level, spelled(note.text, audience)) for note in notes]
    return [f"Unreliable: {text}" if level == "failure" else text for level, text in texts]


def notes_json(warnings: Sequence[Note], info: Sequence[Note] = ()) -> dict[str, Any]:
    """The keys of JSON that hold notes: their sentences, and beside them their codes and values."""
    every = [*warnings, *info]
    return {
        "warnings": sentences(warnings, "command line"),
        "notes": sentences(info, "command line"),
        "codes": [
            {"code": note.code or None, "severity": note.level, "values": note.values, "text": text}
            for note, text in zip(every, sentences(every, "command line"), strict=True)
        ],
    }
