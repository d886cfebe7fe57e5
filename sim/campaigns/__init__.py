"""Monte Carlo campaigns and tuning, on dask.distributed."""
