"""The machine: threads, memory, its limits, safe writing, and the display of progress."""
