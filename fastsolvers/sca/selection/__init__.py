"""Rules by which SCA selects its antennas."""
