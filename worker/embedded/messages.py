"""The lines that the pool and a child send each other. They are UTF-8, whatever the locale, and no signal is needed.

To the child go its settings, and then `WORK` or `DRAIN`. When that pipe closes, the child hands back its job and exits.
From the child comes its id, or `CANNOT_START` and the reason. Then come the ids of each job and batch that it has
worked on, with the job's role if it has one, and an empty line whenever it falls idle.
"""

WORK = b"\n"
DRAIN = b"drain\n"
CANNOT_START = "! "
