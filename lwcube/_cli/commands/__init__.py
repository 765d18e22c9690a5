"""One module a command, each defining `command`. They import nothing heavy at the top."""
