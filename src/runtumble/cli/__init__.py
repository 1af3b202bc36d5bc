"""The `runtumble` command. Private."""
