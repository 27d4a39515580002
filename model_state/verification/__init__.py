"""The slow, plain way to the same numbers, to hold the fast one against."""
