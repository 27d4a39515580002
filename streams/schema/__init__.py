"""The events, described for other programs: JSON Schemas and an AsyncAPI document."""
