"""The paper's experiments, flown again on its plant, with its figures beside ours."""
