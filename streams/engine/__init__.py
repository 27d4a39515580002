"""The second stage of the service: handlers, their state and their outputs, in Kafka transactions."""
