"""From a table's header to its columns, with errors that say where they are."""
