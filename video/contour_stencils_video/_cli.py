"""The manners that both commands share: options, messages, signals and exit statuses."""

import contextlib
import gc
import glob
import inspect
import logging
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NoReturn

import typer

import contour_stencils as cs

from ._folders import about, failures

FAILED, MISUSED, DAMAGED, SIGNALLED = 1, 2, 3, 128
_LOADING_SECONDS = 1
_received: list[int] = []  # Signals.


def option(metavar: str, description: str, *names: str) -> Any:
    """Describe an option with a value."""
    return typer.Option(*names, metavar=metavar, help=description, show_default=False)


def flag(description: str, *names: str) -> Any:
    """Describe an option without one."""
    return typer.Option(*names, help=description)


def _show_version(context: typer.Context, is_asked: bool) -> None:
    if is_asked:
        print(context.info_name, cs.__version__)
        raise typer.Exit


Factor = Annotated[float | None, option("F", "How much larger. [default: 2]")]
SizeText = Annotated[
    str | None, option("WxH", "In place of a factor: 1920x1080, 1920x, x1080, 1080p or 4k.")
]
MethodName = Annotated[str, typer.Option(metavar="NAME", help=f"One of: {', '.join(cs.METHODS)}.")]
Enhance = Annotated[
    bool,
    flag("First sharpen edges and remove noise. Any option of its own implies it.", "--enhance"),
]
TableName = Annotated[
    str | None,
    option("TABLE", "For the method trained: clean, compressed, or a file from train-upscaler."),
]
Compare = Annotated[bool, flag("Enlarge the left half with Lanczos.", "--compare")]
Scheduler = Annotated[
    str | None, option("ADDRESS", "Work on a Dask cluster that shares these files.")
]
Threads = Annotated[int | None, option("N", "Threads to use. [default: all CPUs]")]
Overwrite = Annotated[bool, flag("Replace OUT if it exists.", "-y", "--overwrite")]
Quiet = Annotated[bool, flag("Print only warnings and errors.", "-q", "--quiet")]
Version = Annotated[
    bool,
    typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
]


def method_arguments(enhance: bool, options: Mapping[str, Any]) -> dict[str, Any]:
    """Turn the registry's options into the core's arguments, `enhance` among them."""
    given = {name: value for name, value in options.items() if value is not None}
    own = {name: given.pop(name) for name in cs.ENHANCEMENT.parameters if name in given}
    return given | {"enhance": own or enhance}


def _with_method_options(signature: inspect.Signature) -> inspect.Signature:
    """Replace ``**parameters`` by one option for each parameter in the core's registry."""
    owners: dict[str, dict[str, cs.Parameter]] = {}
    for owner, entry in {**cs.METHODS, "--enhance": cs.ENHANCEMENT}.items():
        for name, parameter in entry.parameters.items():
            owners.setdefault(name, {})[owner] = parameter
    *options, last = signature.parameters.values()
    if last.kind is not last.VAR_KEYWORD:
        return signature
    for name, uses in owners.items():
        first = next(iter(uses.values()))
        defaults = ", ".join(
            f"{owner}{'' if each.default is None else f': {each.default}'}"
            for owner, each in uses.items()
        )
        described = option("N" if first.type is int else "S", f"{first.description} [{defaults}]")
        annotation = Annotated[first.type | None, described]  # type: ignore[name-defined]
        options.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
        )
    return signature.replace(parameters=options)


def say(message: object) -> None:
    """Print one line. Standard output stays free for data, and no name can steer the terminal."""
    print(re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", str(message)), file=sys.stderr)


def stop_if_signalled() -> None:
    """Exit again: Python drops an exit that is raised inside a callback from C."""
    if _received:
        sys.exit(SIGNALLED + _received[0])


@dataclass(frozen=True)
class Command:
    """A program that turns inputs into outputs."""

    name: str

    def warn(self, message: object) -> None:
        """Print a warning."""
        say(f"{self.name}: warning: {message}")

    def fail(self, message: object, status: int) -> NoReturn:
        """Print an error, and exit."""
        say(f"{self.name}: error: {message}")
        sys.exit(status)

    def _tell_of_compiling(self) -> None:
        """Say once that the core is compiling, should it have to."""
        log = logging.getLogger(cs.__name__)

        def tell(record: logging.LogRecord) -> bool:
            log.removeFilter(tell)
            log.setLevel(logging.WARNING)
            say(f"{self.name}: {record.getMessage()}")
            return False

        log.setLevel(logging.INFO)
        log.addFilter(tell)

    def begin(self, paths: list[str], is_quiet: bool) -> tuple[list[str], str]:
        """Get ready to work, and tell the inputs from the output."""
        if not is_quiet:
            self._tell_of_compiling()
        if len(paths) < 2:
            self.fail("Missing argument 'OUT'. (see --help)", MISUSED)
        *sources, destination = paths
        if sys.platform == "win32":  # Its shells leave this to the program.
            sources = [name for source in sources for name in _matches(os.path.expanduser(source))]
            destination = os.path.expanduser(destination)
        return sources, destination

    def report(self, results: Iterable[tuple[str, str | Exception]], is_quiet: bool) -> int:
        """Print a line for each file as it is done, and return the exit status."""
        status = 0
        for name, result in results:
            if isinstance(result, Exception):
                say(f"{self.name}: error: {about(name, result)}")
                status = FAILED
            elif not is_quiet:
                say(f"{name}: {result}")
        return status

    def run(self, function: Callable[..., int], epilog: str) -> NoReturn:
        """Parse the command line for `function`, call it, and exit with its status."""
        function.__signature__ = _with_method_options(inspect.signature(function))  # type: ignore[attr-defined]
        app = typer.Typer(add_completion=False, rich_markup_mode=None)
        app.command(context_settings={"help_option_names": ["-h", "--help"]}, epilog=epilog)(
            function
        )
        warnings.showwarning = lambda message, *_, **__: self.warn(message)
        _end_on_signals()
        try:
            with _quick_start_and_exit():
                # Typer's own expansion of wildcards could turn the output into another file.
                sys.exit(app(prog_name=self.name, standalone_mode=False, windows_expand_args=False))
        except typer.TyperException as error:
            self.fail(f"{error.format_message()} (see --help)", MISUSED)
        except failures() as error:
            self.fail(error, FAILED)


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


def _end_on_signals() -> None:
    """Unwind on a signal, so that the partial file is removed. A second one cannot prevent it."""
    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    # Under nohup, or in the background, some are meant to be ignored.
    numbers = [
        n for name in names if signal.getsignal(n := getattr(signal, name)) != signal.SIG_IGN
    ]

    def end(number: int, frame: object) -> None:
        _received.append(number)
        for each in numbers:
            signal.signal(each, signal.SIG_IGN)
        sys.exit(SIGNALLED + number)

    for number in numbers:
        signal.signal(number, end)
