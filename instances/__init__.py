"""Readers, writers, generators and named benchmarks."""
