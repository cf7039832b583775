"""One function for each type of event. It checks the event and says what has changed."""
