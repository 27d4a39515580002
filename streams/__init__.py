"""The outside world: Kafka, files and the command line."""
