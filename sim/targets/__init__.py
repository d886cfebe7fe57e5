"""The C core as a runtime: on this machine, on an emulated Cortex-M7, or on a board at a serial port."""
