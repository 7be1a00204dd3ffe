"""MAVLink itself: frames, signatures, retries, mission transfers and FTP."""
