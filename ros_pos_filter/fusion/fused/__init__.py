"""The default estimator; docs/fused.md walks through it."""
