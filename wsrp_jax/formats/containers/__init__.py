"""From bytes to rows of cells, and back: files, JSON, CSV and XLSX."""
