"""The default way to run: the gateway keeps a few worker processes of its own, and wakes them through pipes."""
