"""A generated book with its market, ticks and bookings, for the demo and the benchmark. Nothing in it is real."""

from handlers.sample_book.book import Event, SampleBook
from handlers.sample_book.shapes import BANK, BANK_WITH_OPTIONS, BENCHMARK, DEMO, OPTIONS_BENCHMARK, Shape

__all__ = ["BANK", "BANK_WITH_OPTIONS", "BENCHMARK", "DEMO", "OPTIONS_BENCHMARK", "Event", "SampleBook", "Shape"]
