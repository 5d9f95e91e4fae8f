"""How an arm follows: the reference, the compensator and the adaptive laws."""
