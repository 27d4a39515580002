"""Dates, calendars and the table of indices."""
