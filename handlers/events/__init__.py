"""The events on the wire, and their JSON."""
