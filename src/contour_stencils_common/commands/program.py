"""The manners that all commands share: messages, progress and exit statuses."""

import contextlib
import glob
import inspect
import logging
import os
import re
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import contour_stencils as cs
from contour_stencils.internal import Argument, UnreadableTableError, message

from ..automatic import AUTO
from ..batches import about, failures
from . import options, process
from .options import GENERAL, Option
from .parser import MisuseError, Parser

FAILED, MISUSED, DAMAGED = 1, 2, 3
_HELP_WIDTH = 78

_OWN_OPTIONS = {
    "quiet": Option(GENERAL, "Print only warnings and errors.", flags=("-q", "--quiet")),
    "version": Option(GENERAL, "Print the version."),
}


def method_text(method: str, table: str | None) -> str:
    """Name a method and its table in a closing line."""
    return f"{method} (table {table})" if table else method


@contextlib.contextmanager
def checking_arguments(has_begun: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """Take what is refused before the work `has_begun` for a misuse of the command."""
    try:
        yield
    except (TypeError, ValueError) as error:
        if has_begun() or isinstance(error, UnreadableTableError):
            raise
        raise MisuseError(message("{}", error)) from None


class Done(NamedTuple):
    """The closing line for one output, and the exit status that it asks for."""

    line: str
    status: int = 0
    could_be_better: bool = False  # with the method "auto"


@dataclass(frozen=True, kw_only=True)
class Program:
    """A command that turns inputs into outputs.

    Its options, and the first line of its help, are those of `function`. `work` takes the same
    arguments and checks them. What it returns yields each output's name and result as it is done.
    """

    name: str
    function: Callable[..., Any]
    work: Callable[..., Iterable[tuple[str, Any]]]
    describe: Callable[[Any], Done]
    paths_help: str
    examples: str
    statuses: str = f"0 done, {FAILED} failed, {MISUSED} misused"
    counts_frames: bool = False

    def run(self) -> NoReturn:
        """Parse the command line, do the work, and exit."""
        process.end_on_signals()
        try:
            with process.quick_start_and_exit():
                sys.exit(self._status())
        except MisuseError as error:
            self._say(f"error: {error} (see --help)")
            sys.exit(MISUSED)

    def _status(self) -> int:
        summary = (self.function.__doc__ or "").partition("\n")[0]
        description = "\n\n".join(
            textwrap.fill(each, _HELP_WIDTH) for each in (summary, self.paths_help)
        )
        examples = textwrap.indent(inspect.cleandoc(self.examples), "  ")
        epilog = f"Examples:\n{examples}\n\nExit status: {self.statuses}."
        parser = Parser(self.name, options.of(self.function) | _OWN_OPTIONS, description, epilog)
        paths, given = parser.read(sys.argv[1:])
        if given.pop("version", False):
            print(self.name, cs.__version__)
            return 0
        if len(paths) < 2:
            raise MisuseError(f"Missing argument '{'OUT' if paths else 'IN'}'.")
        *sources, destination = paths
        if sys.platform == "win32":  # Its shells leave this to the program.
            sources = [name for source in sources for name in _matches(os.path.expanduser(source))]
            destination = os.path.expanduser(destination)
        given |= {"source": sources if sources[1:] else sources[0], "destination": destination}
        worded = parser.in_flags
        try:
            return self._report(given, given.pop("quiet", False), worded)
        except MisuseError as error:
            raise MisuseError(worded(error)) from None
        except failures() as error:
            self._say(f"error: {worded(error)}")
            return FAILED

    def _report(
        self, given: dict[str, Any], is_quiet: bool, worded: Callable[[object], str]
    ) -> int:
        """Do the work with a line for each file, and return the exit status."""
        from .progress_bar import progress_bar

        def warn(message: object, *_: object, **__: object) -> None:
            self._say(f"warning: {worded(message)}")

        def progress(done: int, expected: int | None) -> None:
            process.stop_if_signalled()
            show(done, expected)

        warnings.showwarning = warn
        if not is_quiet:
            self._tell_of_compiling()
        self._check_parameters(given)
        arguments = options.arguments_for(given)
        statuses, could_be_better = {0}, False
        with progress_bar(not is_quiet, self.counts_frames) as show:
            with checking_arguments():
                results = self.work(**arguments, progress=progress, warn=warn)
            for name, result in results:
                if isinstance(result, Exception):
                    self._say(f"error: {worded(about(name, result))}")
                    statuses.add(FAILED)
                    continue
                line, status, is_improvable = self.describe(result)
                statuses.add(status)
                could_be_better |= is_improvable
                if not is_quiet:
                    _say(f"{name}: {line}")
        if could_be_better and "method" not in given and not is_quiet:
            self._say(f"for a compressed source, --method {AUTO} gives a cleaner picture")
        return FAILED if FAILED in statuses else max(statuses)

    def _check_parameters(self, given: Mapping[str, Any]) -> None:
        """Refuse a parameter of another method than the chosen one, and say whose it is."""
        own = inspect.signature(self.function).parameters
        chosen = given.get("method", own["method"].default)
        for name in given:
            owners = [method for method, entry in cs.METHODS.items() if name in entry.keywords]
            if (
                owners
                and name not in own
                and chosen in (AUTO, *cs.METHODS)
                and chosen not in owners
            ):
                template, methods = "{} is for {method}, not {}", " or ".join(owners)
                raise MisuseError(message(template, Argument(name), chosen, method=methods))

    def _say(self, text: str) -> None:
        _say(f"{self.name}: {text}")

    def _tell_of_compiling(self) -> None:
        """Say once that the core is compiling, should it have to."""
        log = logging.getLogger(cs.__name__)

        def tell(record: logging.LogRecord) -> bool:
            log.removeFilter(tell)
            log.setLevel(logging.WARNING)
            self._say(record.getMessage())
            return False

        log.setLevel(logging.INFO)
        log.addFilter(tell)


def _say(text: str) -> None:
    """Print one line. Standard output stays free for data, and no name can steer the terminal."""
    print(re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text), file=sys.stderr)


def _matches(name: str) -> list[str]:
    """Expand * and ?, which no name on Windows contains. Brackets are only characters."""
    has_wildcard = "*" in name or "?" in name
    return (sorted(glob.glob(name.replace("[", "[[]"))) if has_wildcard else []) or [name]
