"""Any file or folder, through the same core that runs live."""
