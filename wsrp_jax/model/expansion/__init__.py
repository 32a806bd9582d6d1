"""From the rows of a file to the visits and hours of each date, and back."""
