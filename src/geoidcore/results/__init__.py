"""A result as Python has it, and its delivery as a grid."""
