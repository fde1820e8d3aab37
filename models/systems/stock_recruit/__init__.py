"""Depensation: whether a small spawning stock gives fewer recruits per spawner."""
