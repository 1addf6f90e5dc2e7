"""The statsmodels face: models, results and inference."""
