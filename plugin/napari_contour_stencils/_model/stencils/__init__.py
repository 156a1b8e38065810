"""What the stencil dock shows and measures."""
