"""Measure how well an image is restored, as Getreuer's 2011 paper does."""

from ._coarsening import coarsen
from ._measures import max_difference, mssim, psnr, rmse
from ._ranking import Score, rank

__all__ = ["Score", "coarsen", "max_difference", "mssim", "psnr", "rank", "rmse"]
