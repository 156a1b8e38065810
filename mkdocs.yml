site_name: contour-stencils
site_description: Fast edge-adaptive image and video upscaling on a CPU
strict: true

theme:
  name: material
  font: false  # The pages load nothing from other sites.
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections

nav:
  - Overview: index.md
  - Installing: install.md
  - Using it:
      - Image files: image-files.md
      - Images in Python: images.md
      - Video: video.md
      - Discs, tapes and folders: old-video.md
      - Live video and playback: live.md
      - What a video file keeps: video-files.md
      - The napari plugin: napari.md
      - Choosing a method: methods.md
      - Training: training.md
      - Large data and clusters: large.md
  - Background:
      - Benchmarks: benchmarks.md
      - Internals: internals.md
  - API reference:
      - Packages: reference/index.md
      - Arrays: reference/arrays.md
      - Metrics: reference/metrics.md
      - Image files: reference/files.md
      - Video: reference/video.md
      - napari: reference/napari.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src, video, plugin]
          options:
            allow_inspection: false  # Read the source, so that the build needs neither Numba nor Qt.
            docstring_style: numpy
            docstring_section_style: list
            extensions: [scripts/reference_defaults.py]
            filters: ["!^_", "^__call__$"]
            members_order: __all__
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: false  # Options are Annotated aliases, which say little here.
            show_overloads: false
            show_root_toc_entry: false
            show_source: false
