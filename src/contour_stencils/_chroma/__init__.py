"""Enlarge chroma, which holds too little detail to deserve a method: plainly, or led by luma."""

from .enlarger import PlaneEnlarger
from .guided import BOLD, CAREFUL, ChromaAxis, Guidance, GuidedEnlarger

__all__ = ["BOLD", "CAREFUL", "ChromaAxis", "Guidance", "GuidedEnlarger", "PlaneEnlarger"]
