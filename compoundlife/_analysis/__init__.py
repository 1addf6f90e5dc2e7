"""Ranking, goodness of fit and simulation studies."""
