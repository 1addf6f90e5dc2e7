"""What people look at: the study, and its text, JSON and page."""
