"""What every stage calculates with: array types, compiled loops and threads."""
