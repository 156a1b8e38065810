"""The manners that all commands share: messages, progress and exit statuses."""

import glob
import inspect
import logging
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import contour_stencils as cs

from . import options, parser, process
from .batches import about, failures
from .options import GENERAL, Option
from .parser import MisuseError

FAILED, MISUSED, DAMAGED = 1, 2, 3

_OWN_OPTIONS = {
    "quiet": Option(GENERAL, "Print only warnings and errors.", flags=("-q", "--quiet")),
    "version": Option(GENERAL, "Print the version."),
}


class Done(NamedTuple):
    """The closing line for one output, and the exit status that it asks for."""

    line: str
    status: int = 0


@dataclass(frozen=True, kw_only=True)
class Program:
    """A command that turns inputs into outputs.

    Its options, and the first line of its help, are those of `function`. `work` gets all of that
    function's arguments by name, and yields each output's name and result as it is done.
    """

    name: str
    function: Callable[..., Any]
    work: Callable[[dict[str, Any]], Iterable[tuple[str, Any]]]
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
        known = options.of(self.function) | _OWN_OPTIONS
        summary = (self.function.__doc__ or "").partition("\n")[0]
        examples = "".join(f"  {line}\n" for line in inspect.cleandoc(self.examples).splitlines())
        epilog = f"\b\nExamples:\n{examples}\n\b\nExit status: {self.statuses}."
        paths, given = parser.parsed(self.name, known, summary, self.paths_help, epilog)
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
        worded = parser.in_flags(known, [*sources, destination])
        try:
            return self._report(given, given.pop("quiet", False), worded)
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
        arguments = options.arguments_for(
            self.function, given | {"progress": progress, "warn": warn}
        )
        _check_parameters(arguments)
        statuses = {0}
        with progress_bar(not is_quiet, self.counts_frames) as show:
            for name, result in self.work(arguments):
                if isinstance(result, Exception):
                    self._say(f"error: {about(name, worded(result))}")
                    statuses.add(FAILED)
                    continue
                line, status = self.describe(result)
                statuses.add(status)
                if not is_quiet:
                    _say(f"{name}: {line}")
        return FAILED if FAILED in statuses else max(statuses)

    def _say(self, message: str) -> None:
        _say(f"{self.name}: {message}")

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


def _say(message: str) -> None:
    """Print one line. Standard output stays free for data, and no name can steer the terminal."""
    print(re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", message), file=sys.stderr)


def _check_parameters(arguments: Mapping[str, Any]) -> None:
    """Refuse a parameter of another method than the chosen one, and say whose it is."""
    for name in arguments.get("parameters", ()):
        owners = [method for method, entry in cs.METHODS.items() if name in entry.keywords]
        if (chosen := arguments["method"]) in cs.METHODS and chosen not in owners:
            raise ValueError(f"{name} is for --method {' or '.join(owners)}, not {chosen}")


def _matches(name: str) -> list[str]:
    """Expand * and ?, which no name on Windows contains. Brackets are only characters."""
    has_wildcard = "*" in name or "?" in name
    return (sorted(glob.glob(name.replace("[", "[[]"))) if has_wildcard else []) or [name]
