"""Refuse the damage that tifffile only logs, before it carries on with fewer pages or zeros."""

import contextlib
import logging
import re
import threading
from collections.abc import Callable, Iterator

from ..._pictures.picture import DamagedError

_DAMAGE = re.compile(
    r"invalid (page )?offset( to|$| \d)|corrupted (file|tag list)|is missing|missing data|"
    r"incorrect Strip|expected \d+ (frames|segments)|series failed to read|failed to reshape|"
    r"does not match|no pages|truncated (strip|tile)",
    re.IGNORECASE,
)
#: What has been logged, by thread. The key None stands for every thread that is not listed.
_messages: dict[int | None, list[str]] = {}


def _collect(record: logging.LogRecord) -> bool:
    """Take a message out of the log if `refuse_damage` listens to its thread."""
    messages = _messages.get(threading.get_ident(), _messages.get(None))
    if messages is not None:
        messages.append(re.sub(r"<[^>]*> ?", "", record.getMessage()))
    return messages is None


logging.getLogger("tifffile").addFilter(_collect)


@contextlib.contextmanager
def refuse_damage(has_helpers: bool) -> Iterator[Callable[[], None]]:
    """Silence tifffile's log, and yield what raises if it has told of damage.

    `has_helpers` says that tifffile may decode on threads of its own, besides the calling one.
    """
    messages: list[str] = []

    def check() -> None:
        for message in filter(_DAMAGE.search, messages):
            raise DamagedError(re.sub(r" (Missing data are \w+|padded)$", "", message))

    threads = [threading.get_ident(), None] if has_helpers else [threading.get_ident()]
    _messages.update(dict.fromkeys(threads, messages))
    try:
        yield check
        check()
    finally:
        for thread in threads:
            _messages.pop(thread, None)
