"""What several of the converters and analysis programs use."""
