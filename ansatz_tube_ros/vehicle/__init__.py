"""Vehicle models, limits, frames and the thrust curve."""
