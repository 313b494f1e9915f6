"""Signal conditioning: despiking, decimation, filters, and energy in bands."""
