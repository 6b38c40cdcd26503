"""The default estimator. docs/fused.md is its reference."""
