"""Live, what becomes of our origins once they are sent: their revisions, their rejection, and their events."""
