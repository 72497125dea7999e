"""Many participants: their analyses, transfer between them, and the group report."""
