"""How much of a run's processor time falls to the workers of a local Dask cluster, and so would spread over more."""

import os
from typing import Any
from unittest.mock import patch

import psutil
from distributed import LocalCluster

from benchmarks.agreement import check_kilometres
from benchmarks.contest import Contest
from benchmarks.extracts import YEAR


def _processor_s(processes: list[psutil.Process]) -> float:
    return float(sum(sum(process.cpu_times()[:2]) for process in processes))


def local_cluster(**environment: str) -> Any:
    """Two worker processes, on loopback only."""
    start: Any = LocalCluster
    # Dask puts its workers' OMP_NUM_THREADS=1 in this process's environment, where it would slow every later run.
    with patch.dict(os.environ):
        return start(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            worker_dashboard_address="127.0.0.1:0",
            env={"PREFECT_LOGGING_LEVEL": "CRITICAL", **environment},
        )


def show_spread(contest: Contest) -> None:
    print(f"\n{contest.extracts.vehicles:,} vehicles on two Dask workers: processor time, of one round")
    with local_cluster(POLARS_MAX_THREADS="1") as cluster:
        workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]
        for name, year in (("first run", YEAR), ("a further year", YEAR - 1)):
            before_s = _processor_s(workers)
            timing = contest.run([year], "--dask", cluster.scheduler_address, afresh=year == YEAR)
            spread_s = _processor_s(workers) - before_s
            print(
                f"  {name:<20}{spread_s:7.1f} s on workers, {timing.processor_s:.1f} s in the run and its server: "
                f"{spread_s / (spread_s + timing.processor_s):.0%} spreads, in {timing.seconds:.1f} s"
            )
    print(f"  {check_kilometres(contest.extracts, contest.scratch / 'outputs')}", flush=True)
