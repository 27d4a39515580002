"""A calculation as output events, and their sums across netting sets."""
