"""`forage` under constraints: it uses their values, not only whether they are met."""
