"""Laboratory tables, as people save them. No row is dropped and no column is chosen in silence."""
