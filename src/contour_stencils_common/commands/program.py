"""What all commands share: a quick start, messages, progress and exit statuses."""

import contextlib
import gc
import glob
import inspect
import logging
import os
import re
import sys
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import contour_stencils as cs
from contour_stencils.internal import Argument, message

from .. import signals
from ..batches import MisuseError, about, failures
from ..choosing import AUTO
from ..jobs import word_cost
from . import options
from .options import GENERAL, Option
from .parser import Parser

FAILED, MISUSED, DAMAGED = 1, 2, 3
_HELP_WIDTH = 78
# A command with more options shows only the everyday ones under --help, with so many examples.
_MOST_IN_BRIEF, _BRIEF_EXAMPLES = 20, 3
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")

_OWN_OPTIONS = {
    "quiet": Option(GENERAL, "Print only warnings and errors.", flags=("-q", "--quiet")),
    "help": Option(GENERAL, "Print the everyday options.", flags=("-h", "--help")),
    "help_all": Option(GENERAL, "Print all options."),
    "version": Option(GENERAL, "Print the version."),
}

_LOADING_SECONDS = 1


class Done(NamedTuple):
    """The closing line for one output, and the exit status that it asks for."""

    line: str
    status: int = 0


class Foreseen(NamedTuple):
    """What a dry run has found for one output."""

    plan: Sequence[str]
    seconds: float
    byte_count: int | None  # None if the source's length is not known


@dataclass(frozen=True, kw_only=True)
class Program:
    """A command that turns inputs into outputs.

    Its options, and the first line of its help, are those of `function`. That function also takes
    `progress` and `warn`, and passes each output's name and result to `finished`.
    """

    name: str
    function: Callable[..., Any]
    describe: Callable[[Any], Done | Foreseen]
    paths_help: str
    examples: str  # The help of everyday options shows the first few.
    statuses: str = f"0 done, {FAILED} failed, {MISUSED} misused"
    counts_frames: bool = False
    takes_inputs: bool = True

    def run(self) -> NoReturn:
        """Parse the command line, do the work, and exit."""
        signals.end_on_signals()
        try:
            with _quick_start_and_exit():
                sys.exit(self._status())
        except MisuseError as error:
            self._say(f"error: {error} (see --help)")
            sys.exit(MISUSED)
        finally:
            # A shell's loop stops only if the program dies of the signal.
            signals.stop_if_signalled()

    def _status(self) -> int:
        known = options.of(self.function) | _OWN_OPTIONS
        parser = self._make_parser(known, shows_all=True)
        words = sys.argv[1 : sys.argv.index("--")] if "--" in sys.argv else sys.argv[1:]
        if {"-h", "--help", "--help-all"} & {*words}:
            self._make_parser(known, shows_all="--help-all" in words).print_help()
            return 0
        paths, given = parser.read(sys.argv[1:])
        if given.pop("version", False):
            print(self.name, cs.__version__)
            return 0
        given |= self._collect_arguments(paths)
        worded = parser.in_flags
        try:
            return self._report(given, given.pop("quiet", False), worded)
        except MisuseError as error:
            raise MisuseError(worded(error)) from None
        except failures() as error:
            signals.stop_if_signalled()  # Ctrl-C also ends the other programs of a pipeline.
            self._say(f"error: {worded(error)}")
            return FAILED

    def _make_parser(self, known: Mapping[str, Option], shows_all: bool) -> Parser:
        """Describe all options, or only those of everyday jobs."""
        summary = (self.function.__doc__ or "").partition("\n")[0]
        paragraphs = [textwrap.fill(each, _HELP_WIDTH) for each in (summary, self.paths_help)]
        examples, closing = inspect.cleandoc(self.examples), f"Exit status: {self.statuses}."
        everyday = {name: option for name, option in known.items() if option.is_everyday}
        if is_brief := len(known) > _MOST_IN_BRIEF and not shows_all:
            examples = "\n".join(examples.splitlines()[:_BRIEF_EXAMPLES])
            known, closing = everyday, "--help-all lists the other options, methods and examples."
        epilog = f"Examples:\n{textwrap.indent(examples, '  ')}\n\n{closing}"
        usage = "IN... OUT" if self.takes_inputs else "OUT"
        return Parser(self.name, known, "\n".join(paragraphs), epilog, usage, is_brief)

    def _collect_arguments(self, paths: list[str]) -> dict[str, Any]:
        """Return the arguments for the names on the command line."""
        if not paths:
            raise MisuseError(f"Missing argument '{'IN' if self.takes_inputs else 'OUT'}'.")
        *sources, destination = paths
        # Windows's shells leave it to the program to expand ~ and wildcards.
        if sys.platform == "win32":
            sources = [name for source in sources for name in _matches(os.path.expanduser(source))]
            destination = os.path.expanduser(destination)
        if not self.takes_inputs:
            if sources:
                raise MisuseError(f"it takes one name, OUT, and was given {len(paths)}")
            return {"destination": destination}
        if not sources:
            raise MisuseError("Missing argument 'OUT'.")
        return {"source": sources if sources[1:] else sources[0], "destination": destination}

    def _report(
        self, given: dict[str, Any], is_quiet: bool, worded: Callable[[object], str]
    ) -> int:
        """Do the work with a line for each file, and return the exit status."""
        from .progress_bar import progress_bar

        def warn(message: object, *_: object, **__: object) -> None:
            self._say(f"warning: {worded(message)}")

        def progress(done: int, expected: int | None) -> None:
            signals.stop_if_signalled()
            show(done, expected)

        def finished(name: str, result: Any) -> None:
            if isinstance(result, Exception):
                signals.stop_if_signalled()
                self._say(f"error: {worded(about(name, result))}")
                outcomes.append(Done("", FAILED))
                return
            outcomes.append(outcome := self.describe(result))
            if isinstance(outcome, Foreseen):
                _tell([f"{name}:", *(f"  {worded(each)}" for each in outcome.plan)])
            elif not is_quiet:
                _say(f"{name}: {outcome.line}")

        outcomes: list[Done | Foreseen] = []
        warnings.showwarning = warn
        if not is_quiet:
            self._tell_of_compiling()
        self._check_parameters(given)
        with progress_bar(not is_quiet, self.counts_frames) as show:
            arguments = options.arguments_for(given)
            self.function(**arguments, progress=progress, warn=warn, finished=finished)
        foreseen = [each for each in outcomes if isinstance(each, Foreseen)]
        done = [each for each in outcomes if isinstance(each, Done)]
        if len(known := [each for each in foreseen if each.byte_count is not None]) > 1:
            seconds, size = sum(e.seconds for e in known), sum(e.byte_count or 0 for e in known)
            _tell([f"All {len(known)} together are likely to take {word_cost(seconds, size)}."])
        statuses = {0, *(each.status for each in done)}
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
    print(_CONTROLS.sub(" ", text), file=sys.stderr)


def _tell(lines: Iterable[str]) -> None:
    """Print what was asked for, on standard output, whose encoding may lack some letters."""
    text = "\n".join(_CONTROLS.sub(" ", each) for each in lines)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _matches(name: str) -> list[str]:
    """Expand * and ?, which no name on Windows contains. Brackets are only characters."""
    has_wildcard = "*" in name or "?" in name
    return (sorted(glob.glob(name.replace("[", "[[]"))) if has_wildcard else []) or [name]


@contextlib.contextmanager
def _quick_start_and_exit() -> Iterator[None]:
    """Keep the garbage collector off Numba's many objects, which live as long as the process."""

    def resume() -> None:
        gc.freeze()
        gc.enable()

    # Numba looks for SciPy's BLAS, which no kernel uses, and loading it takes as long as Numba.
    sys.modules.setdefault("scipy.linalg.cython_blas", None)  # type: ignore[arg-type]
    gc.disable()
    timer = threading.Timer(_LOADING_SECONDS, resume)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        resume()
