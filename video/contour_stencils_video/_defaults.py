"""The encoder's usual settings, which the help shows without loading PyAV."""

DEFAULT_CRF = 20
DEFAULT_PRESET = "veryfast"
