"""The SQLite record of a run. Private; docs/journals.md describes the file."""
