"""`yardhold incident`: working an incident from a terminal, through a running service."""
