"""A reader's own surveillance table: reading it, estimating the undiagnosed, and reporting."""
