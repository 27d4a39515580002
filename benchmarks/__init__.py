"""Times xvastream beside the Open Source Risk Engine (ORE) on one generated book. See docs/performance.md."""
