"""What is done with a finished geoid: converting heights, validating it, sampling it and comparing it with another."""
