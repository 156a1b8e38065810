"""The parts of ``scripts/check``. They run on a bare Python, so they use its library alone."""
