"""Gene identifiers: what they look like, which column holds them, and how rows are mapped, merged and dropped."""
