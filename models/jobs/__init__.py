"""One module for each kind of job, which composes the layers below and words the findings."""
