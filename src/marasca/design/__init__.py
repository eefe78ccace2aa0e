"""From a contrast on the sample sheet to its samples, its linear model, and the way in which it is relabelled."""
