"""The commands. Each imports polars and Prefect only when it runs, so that `--help` is quick."""
