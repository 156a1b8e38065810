"""Remember a dock's settings between runs, in a file beside napari's own."""

import contextlib
import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from napari.settings import get_settings

_FORMAT = 1


class Memory:
    """It sets the controls at once. A value that no longer suits its control is passed over."""

    def __init__(self, name: str, controls: Mapping[str, Any]) -> None:
        own = get_settings().config_path
        self._path = Path(own).with_name(f"contour-stencils-{name}.json") if own else None
        self._controls = controls
        self._defaults = self._values()
        stored: dict[str, Any] = {}
        with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
            found = json.loads(self._path.read_bytes()) if self._path else {}
            stored = dict(found["settings"]) if found["format"] == _FORMAT else {}
        for key, control in controls.items():
            with contextlib.suppress(KeyError, ValueError, TypeError, OverflowError):
                setattr(control, _attribute(control), stored[key])
        self._saved = self._values()

    def _values(self) -> dict[str, Any]:
        return {key: getattr(each, _attribute(each)) for key, each in self._controls.items()}

    def reset(self, keep: Collection[str]) -> None:
        """Give the controls the values that they were made with, but for those named in `keep`."""
        for key, control in self._controls.items():
            if key not in keep:
                setattr(control, _attribute(control), self._defaults[key])

    def save(self) -> None:
        """Write the settings, if they have changed."""
        if self._path and (values := self._values()) != self._saved:
            self._saved = values
            with contextlib.suppress(OSError):
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._path.write_text(json.dumps({"format": _FORMAT, "settings": values}, indent=1))


def _attribute(control: Any) -> str:
    return "setting" if hasattr(type(control), "setting") else "value"
