"""Swarm foraging and its self-adaptive form (Muñoz, López and Caicedo)."""
