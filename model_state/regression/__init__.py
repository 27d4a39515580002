"""The common basis, and the fit of each trade on it."""
