"""Coefficients times moments: the measures, their sensitivities and their allocation. No paths here."""
