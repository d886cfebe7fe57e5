"""Many flights, on dask.distributed: workers, the journal of runs, tuning and design."""
