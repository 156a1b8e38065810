"""Read a command line into options, and write the help and the messages in terms of flags."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import contour_stencils as cs

from .options import HEADINGS, PARAMETERS, Option


class MisuseError(Exception):
    """The command line cannot be understood."""


def parsed(
    program: str, options: Mapping[str, Option], summary: str, paths_help: str, epilog: str
) -> tuple[list[str], dict[str, Any]]:
    """Return the paths and the options that were given, or print the help and exit."""

    def keep(**texts: Any) -> dict[str, Any]:
        return texts

    annotations: dict[str, Any] = {
        "paths": Annotated[list[str] | None, typer.Argument(metavar="IN... OUT", hidden=True)]
    }
    for name, option in options.items():
        kind: Any = list[str] if option.is_repeated else str if option.metavar else bool
        flags, metavar = option.spellings(name), option.metavar or None
        annotations[name] = Annotated[kind | None, typer.Option(*flags, metavar=metavar)]
    keep.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=each)
            for name, each in annotations.items()
        ]
    )
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(
        cls=_with_headings(options),
        help=f"{summary}\n\n{paths_help}",
        epilog=epilog,
        context_settings={"help_option_names": ["-h", "--help"]},
    )(keep)
    try:
        # Typer's own expansion of wildcards could turn the output into another file.
        texts = app(prog_name=program, standalone_mode=False, windows_expand_args=False)
    except typer.TyperException as error:
        raise MisuseError(error.format_message()) from None
    if not isinstance(texts, dict):
        raise SystemExit(texts)
    paths = texts.pop("paths") or []
    return paths, {
        name: _value(name, options[name], text) for name, text in texts.items() if text is not None
    }


def _value(name: str, option: Option, text: Any) -> Any:
    try:
        return option.parse(text) if option.metavar else text
    except ValueError as error:
        raise MisuseError(f"{option.spellings(name)[0]} {error}") from None


def _with_headings(options: Mapping[str, Option]) -> type[TyperCommand]:
    sections: dict[str, list[tuple[str, str]]] = {}
    for heading in HEADINGS:
        if heading == PARAMETERS and "table" in options:
            sections["Methods"] = [(name, each.description) for name, each in cs.METHODS.items()]
        sections[heading] = [
            (f"{', '.join(option.spellings(name))} {option.metavar}".strip(), option.help)
            for name, option in options.items()
            if option.heading == heading
        ]
    sections[HEADINGS[0]].append(("-h, --help", "Print this help."))

    class Command(TyperCommand):
        def collect_usage_pieces(self, ctx: Any) -> list[str]:
            return ["IN... OUT [OPTIONS]"]

        def format_options(self, ctx: Any, formatter: Any) -> None:
            for heading in filter(sections.get, sections):
                with formatter.section(heading):
                    formatter.write_dl(sections[heading], col_max=22)

    return Command


def in_flags(options: Mapping[str, Option], paths: Sequence[str]) -> Callable[[object], str]:
    """Return what puts flags in place of the Python arguments that a message names.

    Many of the names are ordinary words too. So a message names an argument by beginning with
    it, by writing ``name=value``, or by listing it after "give"; a name with an underscore counts
    anywhere. The user's paths, and whatever is in quotes, stay as they are.
    """
    names = "|".join(options)
    verbatim = "|".join(map(re.escape, sorted(filter(None, paths), key=len, reverse=True))) or "$^"
    pattern = re.compile(
        rf"(?<!\S)(?:(?:{verbatim})(?![\w=])|'[^']*'|"
        rf"(?P<name>{names})(?:=(?P<value>[\w.+-]*\w)|(?=[,;]?(?: |$))))"
    )

    def replacement(match: re.Match[str]) -> str:
        name, value = match["name"], match["value"]
        is_meant = value or match.start() == 0 or match.string.startswith("give ")
        if not name or not (is_meant or "_" in name):
            return match[0]
        flag = options[name].spellings(name)[0]
        return f"{flag} {value}" if value and options[name].metavar else flag

    return lambda message: pattern.sub(replacement, str(message))
