"""What the flows need of Prefect: the server, Dask, states, retries, artifacts and the shared tasks."""
