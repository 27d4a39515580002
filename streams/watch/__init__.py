"""A running service, seen through its output topics: `xvastream watch`."""
