"""How an option is declared, and the values that options take."""
