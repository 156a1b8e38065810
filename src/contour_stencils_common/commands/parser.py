"""Read a command line into options, and write the help and the messages in terms of flags."""

import argparse
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NoReturn

from contour_stencils.internal import Argument, message

from ..batches import MisuseError
from ..choosing import DESCRIPTIONS
from .options import HEADINGS, PARAMETERS, Option


class Parser(argparse.ArgumentParser):
    """The options of one command, under their headings unless the help `is_brief`."""

    def __init__(
        self,
        program: str,
        options: Mapping[str, Option],
        description: str = "",
        epilog: str = "",
        paths: str = "IN... OUT",
        is_brief: bool = False,
    ) -> None:
        super().__init__(
            program,
            usage=f"%(prog)s {paths} [OPTIONS]",
            description=description,
            epilog=epilog,
            formatter_class=functools.partial(
                argparse.RawDescriptionHelpFormatter, max_help_position=26
            ),
            argument_default=argparse.SUPPRESS,
            add_help=False,
            allow_abbrev=False,  # A later flag could make a script's abbreviation ambiguous.
        )
        self._options = options
        self.add_argument("paths", nargs="*", default=[], help=argparse.SUPPRESS)
        group = self.add_argument_group("Options")
        for heading in HEADINGS:
            own = {name: each for name, each in options.items() if each.heading == heading}
            if own and heading == PARAMETERS:
                methods = (f"{name:24}{text}" for name, text in DESCRIPTIONS.items())
                self.add_argument_group("Methods", "\n".join(methods))
            group = group if is_brief else self.add_argument_group(heading)
            for name, option in own.items():
                _add_option(group, name, option)

    def error(self, message: str) -> NoReturn:
        """Leave it to the command to say, in one line, what is wrong."""
        raise MisuseError(message)

    def read(self, words: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
        """Return the paths and the options that are given."""
        end = words.index("--") if "--" in words else len(words)
        texts = vars(self.parse_intermixed_args(list(self._join_values(iter(words[:end])))))
        paths = [*texts.pop("paths"), *words[end + 1 :]]
        return paths, {name: self._value(name, text) for name, text in texts.items()}

    def _join_values(self, words: Iterator[str]) -> Iterator[str]:
        """Join each flag to its value, or argparse would take a size of -2:720 for a flag."""
        long_flags = {
            flag: option.spellings(name)[-1]
            for name, option in self._options.items()
            for flag in option.spellings(name)
            if option.metavar
        }
        for word in words:
            value = next(words, None) if word in long_flags else None
            yield word if value is None else f"{long_flags[word]}={value}"

    def _value(self, name: str, text: Any) -> Any:
        option = self._options[name]
        try:
            return option.parse(text) if option.metavar else text
        except ValueError as error:
            raise MisuseError(f"{option.spellings(name)[0]} {error}") from None

    def in_flags(self, text: object) -> str:
        """Word an error or a warning with a flag in place of each argument that it names."""
        return message("{}", text).reword(self._flag)

    def _flag(self, argument: Argument) -> str:
        option = self._options.get(argument.name)
        if option is None:
            return str(argument)
        flag = option.spellings(argument.name)[0]
        has_value = option.metavar and argument.value is not None
        return f"{flag} {argument.value_text}" if has_value else flag


def _add_option(group: Any, name: str, option: Option) -> None:
    flags, text = option.spellings(name), option.help.replace("%", "%%")
    if option.metavar:
        action = "append" if option.is_repeated else "store"
        group.add_argument(*flags, dest=name, action=action, metavar=option.metavar, help=text)
    else:
        group.add_argument(*flags, dest=name, action="store_true", help=text)
