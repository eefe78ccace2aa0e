"""What a run leaves in the output folder, and reading it again."""
