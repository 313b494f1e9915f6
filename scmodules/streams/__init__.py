"""Raw records in; ordered, aligned, rotated and buffered sensor data out, in bounded memory."""
