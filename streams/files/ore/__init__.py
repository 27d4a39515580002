"""The Open Source Risk Engine's files: portfolio, netting sets, market data and fixings."""
