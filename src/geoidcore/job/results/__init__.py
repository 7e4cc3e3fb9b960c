"""From the finished stages to the result and its files."""
