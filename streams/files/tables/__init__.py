"""CSV files and workbooks: from cells as people write them to events."""
