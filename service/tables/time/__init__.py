"""From the cells that say when, to a row's place on the calendar."""
