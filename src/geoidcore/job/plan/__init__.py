"""From a job's keys to its plan: inputs, extents, coverage, kernel, tiles and outputs. `check` ends here."""
