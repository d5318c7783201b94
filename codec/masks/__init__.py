"""The paper's ways to choose a mask."""
