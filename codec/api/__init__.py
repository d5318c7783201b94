"""The public functions, their options, and the choice of model."""
