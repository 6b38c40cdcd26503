"""What `pos-filter inspect` finds in a whole recording: its streams and their faults."""
