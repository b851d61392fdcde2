"""What the kernel needs for the rules of real lines, and to count the moves from an earlier plan."""
