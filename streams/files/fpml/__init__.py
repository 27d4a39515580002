"""FpML 5 confirmations, from the side of one party."""
