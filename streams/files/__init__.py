"""Files in: events as JSON, tables and other systems' formats, and the model file."""
