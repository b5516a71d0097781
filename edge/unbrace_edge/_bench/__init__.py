"""What the hub costs on the machine at hand, measured on a simulated wearer."""
