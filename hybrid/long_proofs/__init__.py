"""Proofs that outlast one run or outgrow one machine: checkpoints, and Dask clusters."""
