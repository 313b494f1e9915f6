"""What kind of source made a record: an earthquake, an explosion, a mass movement or sound."""
