"""The `pos-filter` command."""
