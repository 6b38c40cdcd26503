"""Watch for slow faults that the filter absorbs, by solution separation."""
