"""From parsed tables to agencies, stays and rostering problems."""
