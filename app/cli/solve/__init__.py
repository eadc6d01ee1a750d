"""`yardhold solve`: its flags in `command`, its steps in `run`, and what it prints in `output`."""
