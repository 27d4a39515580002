"""Initial margin: the worst losses under instant shocks, on every path and date."""
