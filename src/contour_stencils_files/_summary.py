"""What `upscale_image` returns."""

from dataclasses import dataclass

from contour_stencils_common.sizes import Size


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What `upscale_image` did.

    Attributes
    ----------
    input_size, output_size : (width, height)
        Of the first picture, as it is shown.
    planes : int
        The number of planes, pages or frames written.
    format : str
        The output's, such as "PNG".
    seconds : float
        How long the work took.
    is_animated : bool
        Whether the planes are the frames of an animation.
    method : str
        The one that was named or that "auto" chose; or "labels" or "pixel_art".
    table : str or None
        The name of its table, if it used one that comes with the package.
    could_be_better : bool
        Whether the source is lossy, and "auto" would have chosen another method.
    byte_count : int or None
        The size of the output; None for a pipe.
    plan : tuple of str
        For a dry run, what would be done and lost, in sentences. `seconds` and `byte_count` are
        then estimates.
    """

    input_size: Size
    output_size: Size
    planes: int
    format: str
    seconds: float
    is_animated: bool = False
    method: str = ""
    table: str | None = None
    could_be_better: bool = False
    byte_count: int | None = None
    plan: tuple[str, ...] = ()
