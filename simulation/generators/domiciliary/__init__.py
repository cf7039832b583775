"""Generates agencies of daily care: their staff, their patients, and a rota that is valid."""
