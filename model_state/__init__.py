"""The market, the model, the products and the measures. Knows nothing of events."""
