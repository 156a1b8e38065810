"""Find the pictures that a camera took in frames that may hold the fields of several.

Each pair of neighbouring frames gives `signs`. From those nearby, `judging` tells what a frame is.
`scanning` then gives its pictures their times by `grid`, and their fields by `pairing`. Only then
does `pictures` make any pixels. Nothing depends on more than a few frames around, and on one
`survey` of the whole source. It may import `_media` and `_ffmpeg`.
"""
