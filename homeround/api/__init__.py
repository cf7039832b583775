"""The functions that `homeround` exports, and the steps that the commands share with them.

Code here reports bad input as `BadInput`, prints nothing, and changes no setting of its process.
"""
