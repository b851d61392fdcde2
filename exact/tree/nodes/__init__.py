"""The kinds of node: how a partial sequence is bounded, branched and dominated."""
