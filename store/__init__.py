"""Tables and queries: the only place with SQL. The jobs table is the one truth about a job.

The statements that every job runs are built once, with named parameters: building one costs more than running it.
"""
