"""What the readers of ORE and FpML share: XML read by whitelist, and legs matched to our products."""
