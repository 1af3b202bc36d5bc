"""Space, dish, loop and result: what every method and every way of evaluating share. Private."""
