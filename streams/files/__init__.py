"""Files in: events as JSON Lines, and the model file."""
