"""Narrowing a model's layouts to those that agree with what the user said in `--column`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from allee.data.errors import InputError, unknown_name
from allee.data.schema import Layout
from allee.data.text import listed


def layouts_with(stated: Mapping[str, str], layouts: Sequence[Layout]) -> list[Layout]:
    """The layouts that have all the roles that the user gave a header, and without those given none."""
    for role in stated:
        if not any(_has(layout, role) for layout in layouts):
            raise unknown_name("role in `--column`", role, _every_role(layouts))
    wanted = [role for role, header in stated.items() if header]
    able = [layout for layout in layouts if all(_has(layout, role) for role in wanted)]
    if not able:
        forms = "; ".join(map(_described, layouts))
        raise InputError(f"No one form of table has all of the roles {listed(wanted)}. The forms are {forms}.")
    for role, header in stated.items():
        if not header:
            able = _doing_without(role, able)
    return able


def _has(layout: Layout, role: str) -> bool:
    return any(column.serves(role) for column in layout.columns)


def _described(layout: Layout) -> str:
    return f"{layout.name}: {', '.join(column.role for column in layout.columns)}"


def _every_role(layouts: Sequence[Layout]) -> list[str]:
    """The roles that `--column` can name, with the first two of each numbered one."""
    roles = []
    for layout in layouts:
        for column in layout.columns:
            roles += [f"{column.role}_1", f"{column.role}_2"] if column.numbered else [column.role]
    return list(dict.fromkeys(roles))


def _doing_without(role: str, layouts: Sequence[Layout]) -> list[Layout]:
    """The layouts that do not need the role, with its column taken out."""
    able = []
    for layout in layouts:
        named = [column for column in layout.columns if role == column.role or column.serves(role)]
        if not any(column.required or column.header for column in named):
            able.append(replace(layout, columns=tuple(column for column in layout.columns if not column.serves(role))))
    if not able:
        raise InputError(f"The model cannot do without {role!r}. Give it a header: `--column {role}=HEADER`.")
    return able
