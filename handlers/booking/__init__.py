"""Trade, netting_set and what_if events in; each netting set's state, kept up to date."""
