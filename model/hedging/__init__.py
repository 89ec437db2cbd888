"""One design for several futures."""
