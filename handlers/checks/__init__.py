"""The numbers held against slower means: full revaluation, and the CPU."""
