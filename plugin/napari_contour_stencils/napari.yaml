name: contour-stencils
display_name: Contour Stencils
categories: [Image Processing, Transformations, Visualization]
contributions:
  commands:
    - id: contour-stencils.upscale
      title: Upscale
      python_name: napari_contour_stencils:UpscaleWidget
    - id: contour-stencils.stencils
      title: Show stencils
      python_name: napari_contour_stencils:StencilWidget
    - id: contour-stencils.shapes
      title: Load the test shapes
      python_name: napari_contour_stencils._readers.samples:shapes
    - id: contour-stencils.cells
      title: Load the synthetic cells
      python_name: napari_contour_stencils._readers.samples:cells
    - id: contour-stencils.astronaut
      title: Load the astronaut
      python_name: napari_contour_stencils._readers.samples:astronaut
    - id: contour-stencils.video
      title: Open a video
      python_name: napari_contour_stencils._readers.video:get_reader
    - id: contour-stencils.ome_zarr
      title: Open an OME-Zarr image
      python_name: napari_contour_stencils._readers.ome_zarr:get_reader
    - id: contour-stencils.tiff
      title: Open a TIFF file
      python_name: napari_contour_stencils._readers.tiff:get_reader
    - id: contour-stencils.save
      title: Save layers with their calibration
      python_name: napari_contour_stencils._model.publishing.saving:write
  writers:
    - command: contour-stencils.save
      display_name: OME-TIFF
      layer_types: ["image*", "labels*"]
      filename_extensions: [".ome.tif", ".ome.tiff"]
    - command: contour-stencils.save
      display_name: OME-Zarr
      layer_types: ["image*", "labels*"]
      filename_extensions: [".ome.zarr", ".zarr"]
    # napari offers only writers that take every layer, so a region's rectangle and stencils count.
    - command: contour-stencils.save
      display_name: OME-TIFF
      layer_types: ["image+", "labels*", "shapes+"]
      filename_extensions: [".ome.tif", ".ome.tiff"]
    - command: contour-stencils.save
      display_name: OME-Zarr
      layer_types: ["image+", "labels*", "shapes+"]
      filename_extensions: [".ome.zarr", ".zarr"]
    - command: contour-stencils.save
      display_name: OME-TIFF
      layer_types: ["image+", "labels*", "shapes*", "vectors+"]
      filename_extensions: [".ome.tif", ".ome.tiff"]
    - command: contour-stencils.save
      display_name: OME-Zarr
      layer_types: ["image+", "labels*", "shapes*", "vectors+"]
      filename_extensions: [".ome.zarr", ".zarr"]
  readers:
    - command: contour-stencils.tiff
      accepts_directories: false
      filename_patterns: ["*.tif", "*.tiff", "*.btf", "*.tf8"]
    - command: contour-stencils.ome_zarr
      accepts_directories: true
      filename_patterns: ["*.zarr"]
    - command: contour-stencils.video
      accepts_directories: false
      filename_patterns:
        ["*.mp4", "*.m4v", "*.mov", "*.mkv", "*.webm", "*.avi", "*.mpg", "*.mpeg", "*.ts", "*.mts",
         "*.m2ts", "*.vob", "*.wmv", "*.flv", "*.mxf", "*.y4m", "*.ogv", "*.3gp", "*.dv"]
  widgets:
    - command: contour-stencils.upscale
      display_name: Upscale
    - command: contour-stencils.stencils
      display_name: Show stencils
  menus:
    napari/layers/transform:
      - command: contour-stencils.upscale
    napari/layers/visualize:
      - command: contour-stencils.stencils
  sample_data:
    - command: contour-stencils.shapes
      key: shapes
      display_name: Test shapes
    - command: contour-stencils.cells
      key: cells
      display_name: Synthetic cells (3D, with labels)
    - command: contour-stencils.astronaut
      key: astronaut
      display_name: Astronaut (RGB)
