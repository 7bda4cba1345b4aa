"""What a few methods share. Each package here is named for its subject, and is no method."""
