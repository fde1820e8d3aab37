"""Lets a dataclass go on taking the keywords that an earlier release gave it, under their new names."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from functools import wraps
from typing import Any, TypeVar

from allee.data.notes import Note

_Class = TypeVar("_Class", bound=type)


def earlier_keywords(**new_names: str) -> Callable[[_Class], _Class]:
    """A class decorator, to stand above `@dataclass`, such as `@earlier_keywords(warnings="notes")`.

    The first release kept sentences where there are now notes. So text becomes a `Note` in any renamed field that
    holds notes, whether it is given by either keyword or by position.

    Args:
        **new_names: For each earlier keyword, the field that has taken its place.
    """

    def decorate(kind: Any) -> Any:
        initialise = kind.__init__
        field_types = {field.name: field.type for field in fields(kind)}

        @wraps(initialise)
        def with_earlier_keywords(self: Any, *arguments: Any, **keywords: Any) -> None:
            # `dataclasses.replace` passes every field by its new name, so an earlier keyword must win over that.
            for earlier, new in new_names.items():
                if earlier in keywords:
                    keywords[new] = keywords.pop(earlier)
            initialise(self, *arguments, **keywords)
            for new in new_names.values():
                object.__setattr__(self, new, _with_text_as_notes(getattr(self, new), field_types[new]))

        with_earlier_keywords.__signature__ = _signature(initialise, new_names)  # type: ignore[attr-defined]
        kind.__init__ = with_earlier_keywords
        return kind

    return decorate


def _with_text_as_notes(value: Any, field_type: Any) -> Any:
    if field_type == Note:
        return _as_note(value)
    if field_type == tuple[Note, ...] and isinstance(value, Iterable):
        return tuple(map(_as_note, value))
    return value


def _as_note(value: Note | str) -> Note:
    return Note(value) if isinstance(value, str) else value


def _signature(initialise: Callable[..., None], new_names: Mapping[str, str]) -> inspect.Signature:
    """The constructor's own, with the earlier keywords at its end, so that `help` shows them."""
    signature = inspect.signature(initialise)
    earlier = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in new_names]
    return signature.replace(parameters=[*signature.parameters.values(), *earlier])
