"""The colony operators that the methods of Das, Chen and Muñoz share."""
