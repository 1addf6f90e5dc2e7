"""Tests, criteria, residuals and resampling."""
