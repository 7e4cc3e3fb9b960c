"""From a job's keys to its plan. `check` ends here.

Once the names of the `outputs` are known to be usable, `plan` takes four steps, each once and in this order:

    open the inputs       inputs, with gravity_files, flight_files and gravity_kind
    settle the extents    extents, integration
    check the coverage    coverage, benchmarks, terrain, platforms, surveys, dem_quality
    size the tiles        resources

A step hands on plain records, and calls no step before it.
"""
