"""The operations on paths as compiled loops, in single precision."""
