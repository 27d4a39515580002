"""One netting set: its terms and trades, and its calculation through the other stages."""
