"""Where trends differ, whether they differ with management, and what the survey can detect."""
