"""Finding a mate: the pairing dynamics of Molnár, Derocher, Lewis & Taylor 2008, Proc. R. Soc. B 275:217-226."""
