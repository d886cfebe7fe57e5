"""Messages and the server: the only code in gnc that touches a socket."""
