"""Tables and queries: the only place with SQL. The jobs table is the one truth about a job."""
