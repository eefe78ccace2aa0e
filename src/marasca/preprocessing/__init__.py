"""What is done to a contrast's values before they are tested. None of it sees the tested labels."""
