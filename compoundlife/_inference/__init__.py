"""From a `Fit`: covariances, tests, predictions, their limits, residuals and resampling."""
