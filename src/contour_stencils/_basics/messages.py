"""Errors and warnings that know which arguments they name, so that a command can name its flags."""

import string
from collections.abc import Callable
from typing import NamedTuple


class Argument(NamedTuple):
    """A function's argument, and the value that a message gives it, if any."""

    name: str
    value: object = None

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}={self.value_text}"

    @property
    def value_text(self) -> str:
        """The value as a user would type it."""
        return f"{self.value:g}" if isinstance(self.value, float) else str(self.value)


class Message(str):
    """A text in terms of Python's arguments. `message` makes one."""

    parts: list[str | Argument]

    def reword(self, spell: Callable[[Argument], str]) -> str:
        """Return the text with each argument spelled in another way."""
        return "".join(spell(part) if isinstance(part, Argument) else part for part in self.parts)


def message(template: str, /, *values: object, **settings: object) -> Message:
    """Fill in a template, in which ``{name}`` stands for an argument.

    Each ``{}`` takes the next of `values`, which may be an `Argument` or a `Message`. An argument
    that is among the `settings` is written with that value.

    Examples
    --------
    >>> message("{} exists; pass {overwrite}", "out.png", overwrite=True)
    'out.png exists; pass overwrite=True'
    """
    parts: list[str | Argument] = []
    remaining = iter(values)
    for text, name, _, _ in string.Formatter().parse(template):
        parts.append(text)
        if name:
            parts.append(Argument(name, settings.get(name)))
        elif name is not None:
            parts += _parts_of(next(remaining))
    result = Message("".join(map(str, parts)))
    result.parts = parts
    return result


def _parts_of(value: object) -> list[str | Argument]:
    if isinstance(value, Exception) and len(value.args) == 1 and isinstance(value.args[0], Message):
        value = value.args[0]
    if isinstance(value, Message):
        return value.parts
    return [value if isinstance(value, Argument) else str(value)]
