"""The exit statuses of the commands. Scripts rely on them."""

DONE = 0
BUG = 1
USER_CAN_FIX = 2
INTERRUPTED = 130
"""What shells report after Ctrl-C: 128 plus the number of SIGINT."""
