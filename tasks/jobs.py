"""The job behind each flow."""

from uitstoot.tasks.co2.job import JOB as CO2
from uitstoot.tasks.factors.job import JOB as FACTORS
from uitstoot.tasks.leakage.job import JOB as LEAKAGE
from uitstoot.tasks.spatial.job import JOB as SPATIAL
from uitstoot.tasks.spills.job import JOB as SPILLS
from uitstoot.tasks.uncertainty.job import JOB as UNCERTAINTY

JOBS = {job.name: job for job in (CO2, LEAKAGE, SPILLS, FACTORS, SPATIAL, UNCERTAINTY)}
