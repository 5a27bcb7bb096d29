"""One short module a command, and what the commands share."""
