"""What tests and benchmarks put the product through: a real broker, faults and fuzzing. It is not shipped."""
