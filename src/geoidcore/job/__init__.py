"""A job, in the order of a run. `run.compute` takes it through these:

spec       the job file: its keys, checked
plan       its inputs, read and checked, and all that is settled before the first tile
stages     the steps of the method, tile by tile
results    the layers, the fit to benchmarks, the findings, and the files

`preparation` stops at the plan, and `comparison` and `sweeping` at the stages.
"""
