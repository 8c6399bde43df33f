"""Every option of every job, declared once. Imports the standard library only."""
