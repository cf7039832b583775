"""The words of home care as frozen types: agency, event, visit, decision. It does no I/O."""
