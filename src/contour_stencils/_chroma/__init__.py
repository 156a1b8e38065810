"""Enlarge chroma, which holds too little detail to deserve a method: plainly, or led by luma."""

from .enlarger import PlaneEnlarger
from .guided import ChromaAxis, GuidedEnlarger

__all__ = ["ChromaAxis", "GuidedEnlarger", "PlaneEnlarger"]
