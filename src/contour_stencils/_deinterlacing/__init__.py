"""Make a whole picture of a field, with a small network that runs on the kernel of `network`.

The fields around it are first moved to follow the motion, and those beyond a cut are hidden. For
each missing pixel, the network then blends the cubic down the field with what those fields show,
and adds a correction. Where nothing changes over five fields, the frame's other field is taken as
it is. `layout` defines the arithmetic. `combs` measures whether frames hold fields at all. It may
import `_engine` and all below it.
"""

from .combs import Combs, measure_combs
from .fields import fill_field

__all__ = ["Combs", "fill_field", "measure_combs"]
