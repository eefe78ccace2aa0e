"""Users' gene sets: matching them to the tested genes, calibrating focus sets, and folding similar sets in a table."""
