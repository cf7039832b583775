"""The methods that solve an insertion problem. They know nothing of patients or dates."""
