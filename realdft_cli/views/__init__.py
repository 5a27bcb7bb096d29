"""What people see: messages, progress, the terminal screen and pictures."""
