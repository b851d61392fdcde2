"""What the kernel needs for the rules of real lines, and for the moves from an earlier plan."""
