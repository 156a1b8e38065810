"""Use the repeats of a structure as further samples of it.

Hiệp Luong, Alessandro Ledda and Wilfried Philips, "An image interpolation scheme for repetitive
structures", 2006.

Intensities span 1 here. The fine grid has `scale` samples for each pixel, and its first sample
lies on the first pixel.

Where we depart from the paper:

- The search for a window's repeats has a fixed reach, so that time grows only with the area.
- The paper tunes its threshold for each picture. Ours is a multiple of the window's fine detail.
- The paper gives no step size for its restoration. We smooth the corners of its absolute values,
  and take steps with momentum, on fixed blocks so that tiles and threads change nothing.
- Medians and total variation can move a small spot, so the result is made to keep the local means
  of the plain enlargement.
"""
