"""Turn a function into a command: its options, its help, its messages and its exit status."""
