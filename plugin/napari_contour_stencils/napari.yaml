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
      python_name: napari_contour_stencils._samples:shapes
    - id: contour-stencils.cells
      title: Load the synthetic cells
      python_name: napari_contour_stencils._samples:cells
    - id: contour-stencils.astronaut
      title: Load the astronaut
      python_name: napari_contour_stencils._samples:astronaut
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
