"""Labels: the pixels nearby vote on each output pixel's ID, which smooths the outlines."""
