"""Text as people save it: its encoding, its cells and their numbers."""
