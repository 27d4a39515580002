"""ORE's side of the benchmark: the book in ORE's input files, and timed runs of its `amc-cg` and `amc` engines."""
