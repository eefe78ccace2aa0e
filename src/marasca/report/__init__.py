"""What users see of their results: each contrast's tables, summary, figures and page, and the index of a study."""
