"""The bank on one page: live from the output topics, or as a file from `run --report`."""
