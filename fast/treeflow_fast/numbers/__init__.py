"""From an instance's numbers to int64, and back."""
