"""Contour stencils that are straight lines, and the enhancement that is built on them.

Pascal Getreuer, "Contour stencils for edge-adaptive image interpolation", 2009.

Where we depart from it:

- Our copy lacks its figures, so the stencils, their weights and their rules for averaging are our
  reconstruction, as are the enhancement's four stencils.
- A diagonal stencil gives a cell's centre the mean along that diagonal. One with a slope of 1:2
  gives it the mean along the nearer diagonal, and gives the middle of a side the mean of the two
  pixels that its line meets. These two are averaged with bilinear values, or spots would move.
- Where no stencil leads the others by 10⁻⁴ of the data's range, the cell is bilinear.
- The enhancement adds 10⁻³ to the denominator of the paper's weight w, to keep it finite.
"""
