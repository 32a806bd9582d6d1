"""`solve`: it checks the settings, drives one method, and returns a `Result`."""
