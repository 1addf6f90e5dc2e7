"""Three ways to limit a target: the delta method, the profile, and weighted points."""
