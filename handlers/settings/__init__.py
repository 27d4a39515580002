"""The model file and its shocks file, as settings."""
