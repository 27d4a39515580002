"""Options as tables: splines in one underlying, times a deflator, with coefficients that follow the market."""
