"""Reserved for the napari plugin, which this release does not include."""
