"""Shocks files for initial margin: built from rate and price histories, or generated."""
