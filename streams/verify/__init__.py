"""The numbers for a book, checked by slower means: `xvastream verify`."""
