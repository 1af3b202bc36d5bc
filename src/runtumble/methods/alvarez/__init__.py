"""Three searches by Bremermann's random climb (Alvarez, Quintero, Angel and Yepes)."""
