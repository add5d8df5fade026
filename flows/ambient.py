"""What tasks share within one process.

Dask pickles a task with its parameters and the globals that it names. Reached through this module, these stay behind.
"""

from contextvars import ContextVar
from uuid import UUID

from uitstoot.tasks.job import Spread, on_threads

# An embedded server must have recorded the end of these before it stops.
task_runs: list[UUID] = []
spreading: ContextVar[Spread] = ContextVar("spreading", default=on_threads)
