"""Turns the case folders of other programs into cases of ours."""
