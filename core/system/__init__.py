"""What a run needs of the computer: processes, memory and the clock."""
