"""The notice that noise dominates a layer."""

import functools
import weakref
from collections.abc import Callable, Sequence

from magicgui.widgets import Container, PushButton, Widget

from contour_stencils.internal import Progress

from ..._model.noise import METHOD_FOR_NOISE, is_noisy
from ..._model.pixels import Pixels
from ..._model.settings import Settings
from ..worker import Worker
from .controls import note, set_shown


class NoiseForm(Container[Widget]):
    """A line and a button. Each layer is looked at once, off the GUI thread."""

    def __init__(self, on_change: Callable[[], None], on_choice: Callable[[str], None]) -> None:
        text = note("noise")
        text.value = "Noise dominates this layer, and this method draws it as worms."
        button = PushButton(
            name="for_noise",
            text=f"Use {METHOD_FOR_NOISE}",
            tooltip="It does not sharpen, and scores best on noisy micrographs.\n"
            "Enhance first, under More settings, removes noise too, and specks with it.",
        )
        super().__init__(widgets=[text, button], labels=False, name="noise_notice")
        self.margins = (0, 0, 0, 0)
        self.worker = Worker(self.native, lambda: None)
        self._on_change = on_change
        self._known = weakref.WeakKeyDictionary[Pixels, bool]()
        button.changed.connect(lambda: on_choice(METHOD_FOR_NOISE))

    def show_for(self, jobs: Sequence[tuple[Pixels, Settings]]) -> None:
        """Show the notice if a method would sharpen the noise in any of some layers."""
        at_risk = [job for job in jobs if not job[0].is_labels and _sharpens(job[1])]
        for pixels, settings in at_risk:
            if pixels not in self._known and not self.worker.is_busy:
                work = functools.partial(_look, pixels, settings.axes_of(pixels)[-2:])
                learn = functools.partial(self._learn, pixels)
                # If the layer cannot be read, the preview or the run will say why.
                self.worker.submit(work, learn, functools.partial(self._pass_over, pixels))
        set_shown(self, any(self._known.get(pixels) for pixels, _ in at_risk))

    def _learn(self, pixels: Pixels, is_dominated: bool) -> None:
        self._known[pixels] = is_dominated
        self._on_change()

    def _pass_over(self, pixels: Pixels, message: str) -> None:
        self._learn(pixels, False)


def _sharpens(settings: Settings) -> bool:
    is_soft = settings.method in (METHOD_FOR_NOISE, "lines")
    return not (is_soft or settings.pixel_art or settings.enhance)


def _look(pixels: Pixels, axes: tuple[int, ...], progress: Progress) -> bool:
    return is_noisy(pixels, axes)
