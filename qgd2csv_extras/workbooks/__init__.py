"""Workbooks that are fit to be handed on: with colours, notes and readable digits."""
