"""The integer models of a roster, which prove bounds.

`base_model` has the variables that they all share, written with `linear`. A model adds how visits
follow each other, and then takes its rules from `labour_rules` and `visit_rules`.
"""
