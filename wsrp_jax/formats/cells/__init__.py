"""From one cell to one value: text, numbers, dates, times and choices."""
