"""When no schedule exists: proving that, and naming the rules that clash."""
