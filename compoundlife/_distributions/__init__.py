"""The scipy.stats face: generated families, frozen objects and named instances."""
