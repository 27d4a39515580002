"""Market and fixings events in; the latest good market out."""
