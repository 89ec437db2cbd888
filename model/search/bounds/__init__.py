"""Proofs that no plan costs less."""
