"""Pure statistics: no I/O, clock, config or SQL."""
