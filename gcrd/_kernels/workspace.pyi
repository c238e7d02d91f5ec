checks_bounds: bool
