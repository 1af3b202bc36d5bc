"""Readers of coordinate and pressure files, as people and programs really save them."""
