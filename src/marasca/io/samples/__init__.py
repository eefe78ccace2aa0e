"""Reading what describes the samples, and joining it to a matrix."""
