"""The estimators, one module a method, behind `protocol.Method`."""
