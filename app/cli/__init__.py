"""The `yardhold` command."""
