"""The job file: its keys, and how they are read from YAML."""
