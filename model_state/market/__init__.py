"""Quotes in; curves, spots and their Jacobians out."""
