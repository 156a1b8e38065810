"""Describe a layer's steps for the methods section of a paper."""

from collections.abc import Sequence
from typing import Any

from contour_stencils_common import records
from contour_stencils_common.records import Step

_STENCILS = (
    "P. Getreuer, Image Interpolation with Geometric Contour Stencils, Image Processing On Line, "
    "2011, doi:10.5201/ipol.2011.g_igcs"
)
_LINES = "P. Getreuer, Contour stencils for edge-adaptive image interpolation, 2009"
_KERNELS = (
    "A. Nasonov, A. Krylov and K. Chesnakov, An image resampling method using combined "
    "directional kernels, 2016"
)
_PAPERS = {
    "geometric": _STENCILS,
    "lines": _LINES,
    "orientation": (
        "H. Jiang and C. Moloney, A new direction adaptive scheme for image interpolation, 2002"
    ),
    "directional": _KERNELS,
    "dcci": _KERNELS,
    "repetitive": (
        "H. Luong, A. Ledda and W. Philips, An image interpolation scheme for repetitive "
        "structures, 2006"
    ),
}
_WAYS = {
    "geometric": "geometric contour stencils",
    "labels": "an interpolation of labels that blends no IDs",
    "pixel_art": "contour stencils, in the image's own colours only",
}
_SAFEGUARDS = (
    " (following only contours above the noise, within the range of neighbouring pixels, and "
    "keeping the mean intensity)"
)


def methods_text(steps: Sequence[Step], has_alpha: bool = False) -> str:
    """Write a sentence, and below it the papers that it cites."""
    papers: list[str] = []

    def cite_paper(paper: str) -> str:
        if paper not in papers:
            papers.append(paper)
        return f" [{papers.index(paper) + 1}]"

    clauses = []
    for step in steps:
        clause = "cropped and " if step.region else ""
        clause += (
            f"enhanced{cite_paper(_LINES)}{_list_values(step.enhance)} and " if step.enhance else ""
        )
        ways = []
        if _takes_method(step):
            way = _WAYS.get(step.method, f'the method "{step.method}"')
            way += cite_paper(_PAPERS[step.method]) if step.method in _PAPERS else ""
            is_safe = records.is_safe_default(step.method, step.parameters)
            ways.append(way + (_SAFEGUARDS if is_safe else _list_values(step.parameters)))
        if len(step.factors) == 3 and step.factors[0] > 1:
            ways.append(f"new planes made by {_name_filter(step, has_alpha, shrinks=False)}")
        if min(step.factors) < 1:
            ways.append(f"shortened axes reduced by {_name_filter(step, has_alpha, shrinks=True)}")
        clause += f"resampled {_size_words(step)}"
        clause += f" with {' and with '.join(ways)}" if ways else ""
        clause += ", conserving the mean of each pixel" if step.options.get("conserve") else ""
        clauses.append(clause)
    versions = " and ".join(dict.fromkeys(step.version for step in steps))
    software = f"contour-stencils {versions}{'' if papers else cite_paper(_STENCILS)}"
    text = f"Images were {', and then '.join(clauses)}, using {software}."
    if any(step.method in records.INVENTING for step in steps):
        text += " This can add detail that is not in the specimen."
    return "\n".join([text, "", *(f"[{at}] {paper}." for at, paper in enumerate(papers, 1))])


def _takes_method(step: Step) -> bool:
    """Tell whether the method had any work: new planes and shorter axes are made without it."""
    if step.enhance or max(step.factors[-2:]) > 1 or step.factors == (1, 1):
        return True
    return step.method == "labels" and max(step.factors) > 1


def _name_filter(step: Step, has_alpha: bool, shrinks: bool) -> str:
    """Say what made a step's new planes, or what shrank its axes."""
    if step.method == "labels":
        return "a vote among neighbouring labels"
    if step.method == "pixel_art":
        return "taking the nearest pixel"
    if shrinks and step.options.get("conserve"):
        return "averaging over each new pixel"
    if has_alpha or records.is_safe_default(step.method, step.parameters):
        return "a triangle filter" if shrinks else "linear interpolation"
    is_plain = shrinks or step.parameters.get("psf_sigma") == 0
    return "a Lanczos filter" if is_plain else "a sharpened Lanczos filter"


def _list_values(values: Any) -> str:
    words = [f"{name} = {value}" for name, value in values.items() if value is not None]
    return f" ({', '.join(words)})" if words else ""


def _size_words(step: Step) -> str:
    if length := step.options.get("pixel_size"):
        unit = "an isotropic voxel" if len(step.axes) == 3 else "a pixel"
        return f"to {unit} size of {str(length).replace('um', ' µm')}"
    if len(set(step.factors)) == 1:
        return f"by a factor of {step.factors[0]:.4g}" + (" in 3D" if step.axes[2:] else "")
    return "by factors of " + " × ".join(f"{each:.4g}" for each in step.factors)
