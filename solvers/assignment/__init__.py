"""Assignment LBBD and branch and check, after Heching, Hooker and Kimura."""
