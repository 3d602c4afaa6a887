"""What a map means: its surface, the air to cover, the target samples and the candidate places."""
