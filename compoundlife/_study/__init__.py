"""The main job: candidates, weights, the verdict, cautions, groups and findings."""
