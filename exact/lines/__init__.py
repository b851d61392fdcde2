"""Proofs and bounds for several identical lines, by the subsets of jobs that one line can take."""
