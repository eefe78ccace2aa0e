"""Test statistics: each gives fast keys that enclose its p-values, and exact p-values on request."""
