"""The cost of fear at low density, and what it does to a seasonal population (Elliott, Betini & Norris 2017)."""
