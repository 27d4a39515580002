"""The work on paths: conditioning sets, and the basis summed over them."""
