"""Everything that does I/O: the loop, sockets, search thread, state folder and systemd."""
