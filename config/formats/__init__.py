"""Dates short enough for a table. The clock has 24 hours, since "midnight" could start or end a day."""
