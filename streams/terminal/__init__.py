"""Results for a person to read: tables, live and final."""
