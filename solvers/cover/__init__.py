"""Finding stand-ins for dated visits: posing it, solving it and explaining what is left."""
