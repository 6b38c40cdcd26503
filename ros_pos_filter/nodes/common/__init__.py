"""What several nodes use: their base class, inputs, conversions and diagnostics."""
