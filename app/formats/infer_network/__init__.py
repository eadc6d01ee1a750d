"""The tracks, blocks and headways that the files leave out, inferred from the trains."""
